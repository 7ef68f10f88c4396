import type { Plan } from '../plan/plan';
export const asRefusal = (error: unknown, _plan: Plan) => error;

export type { CallOptions, LocalApi, OwnRecord, ResourceTypes } from '../../client/types/calls';

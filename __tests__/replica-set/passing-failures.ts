import { direct } from '../support/http';
import { useFailPoints } from './fail-points';

export function testPassingFailures(set) {
  const { define, failing } = useFailPoints(set, 'passing');
  const answer = async (data) => {
    const get = direct(await define({ n: Number }));
    return failing('alwaysOn', { failCommands: ['find'], ...data }, () => get());
  };

  test.each([
    ...[24, 134, 202, 462].map((errorCode) => ({ errorCode })),
    { errorCode: 8, errorLabels: ['SystemOverloadedError'] },
  ])('%j is a 503 that says when to come back', async (data) => {
    const { status, headers } = await answer(data);
    expect([status, headers.get('retry-after')]).toEqual([503, '1']);
  });

  test('any other error is left to the app', async () => {
    await expect(answer({ errorCode: 8 })).rejects.toMatchObject({ code: 8 });
  });
}

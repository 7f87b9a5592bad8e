import { Ledger } from './ledger.js';

const at = (sequence, lastEventId, lineage = 'a') => ({ lineage, sequence, lastEventId, origin: 'o' });
const events = (...ids) => ids.map((id) => ({ type: 'event', event: { id, lastEventId: id } }));
const idsOf = (reports) => reports.map((report) => report.event?.id ?? report.type);

function after(...ids) {
  const ledger = new Ledger();
  ledger.record(at(0), events(...ids));
  return ledger;
}

test('a newcomer gets the last id and an open before its first events', () => {
  expect(idsOf(new Ledger().record(at(7, '7'), events('8')))).toEqual(['id', 'open', '8']);
});

test('a deposed leader counts for nothing', () => {
  const ledger = new Ledger();
  expect([2, 1, 2, 3, 2].map((term) => ledger.acknowledge(term))).toEqual([true, false, true, true, false]);
});

test('what a new leader had missed, and gets by replay, is not delivered again', () => {
  const ledger = after('1', '2', '3');
  expect(idsOf(ledger.record(at(1, '1'), [{ type: 'open', origin: 'o' }, ...events('2')]))).toEqual(['open']);
  expect(idsOf(ledger.record(at(3, '2'), events('3', '4')))).toEqual(['4']);
});

test('nothing is skipped where the server does not replay it', () => {
  expect(idsOf(after('1', '2', '3').record(at(1, '1'), events('9', '2')))).toEqual(['9', '2']);
});

test.each([
  [at(2, '2'), false],
  [at(1, '1'), false],
  [at(5, '2'), false],
  [at(5, '5'), true],
  [at(0, undefined, 'b'), true],
  [at(0, '2', 'b'), false],
])('after event 2, going on from %j leaves a hole: %s', (from, hasHole) => {
  expect(after('1', '2').hasHoleBefore(from)).toBe(hasHole);
});

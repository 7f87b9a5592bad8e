import { assertOption } from '../../options/validate.js';
import { EventSourceError } from '../../protocol/error.js';
import type { SubscribeOptions, SubscriptionPlan } from '../broker/start.js';
import { REQUEST_DEADLINE } from '../store/retry.js';
import { planSubscription, type HubEntry } from './starts.js';

/** Returns the channels that a request may read, or the status to answer it with: 204, or 400 to 599. */
export type Authorize<Request> = (
  request: Request,
) => ReadonlyArray<string | HubEntry> | number | PromiseLike<ReadonlyArray<string | HubEntry> | number>;

/** What `authorize` has said, once it is checked. */
export type Verdict = SubscriptionPlan | number;

/** The cause is a mistake in the app's code, which no retry will mend. */
export class WrongVerdict extends TypeError {}

/** Calls `authorize` for one request. */
export type Ask = () => Promise<Verdict>;

export function askerOf<Request>(
  authorize: Authorize<Request>,
  request: Request,
  lastEventId: string,
  options: SubscribeOptions,
): Ask {
  assertOption(typeof authorize === 'function', 'authorize', 'be a function');
  return async () => readVerdict(await authorize(request), lastEventId, options);
}

export function tooSlow(): Error {
  return new EventSourceError(
    'timeout',
    `Authorizing took over ${REQUEST_DEADLINE} ms: authorize is slow, too many requests wait for it, or each time its channels differed or one was disconnected.`,
  );
}

function readVerdict(given: unknown, lastEventId: string, options: SubscribeOptions): Verdict {
  try {
    if (Array.isArray(given)) return planSubscription(lastEventId, given, options);
    const isStatus = typeof given === 'number' && (given === 204 || (given >= 400 && given < 600));
    assertOption(
      isStatus && Number.isInteger(given),
      'It',
      "be an array of channels' names, or a status of 204 or 400 to 599",
    );
    return given;
  } catch (cause) {
    throw new WrongVerdict(`authorize gave a wrong answer. ${(cause as Error).message}`, { cause });
  }
}

/** Whether an answer has these names, in any order. Each list has a name only once. */
export function hasNames(answer: Verdict, names: string[]): answer is SubscriptionPlan {
  return (
    typeof answer !== 'number' &&
    answer.names.length === names.length &&
    answer.names.every((name) => names.includes(name))
  );
}

import { deviationsOf } from '../suite/deviations.js';

/** Where the lite edition fails a scenario that the main class passes. The form is that of the suite's list. */
const deviations = [
  {
    scenario: 'a call without new, or without a URL, throws a TypeError',
    on: ['server-side'],
    fails: 'but got "SyntaxError"',
    why: 'It does not count its arguments, so a missing URL is an invalid one.',
  },
  {
    scenario: 'a call without new, or without a URL, throws a TypeError',
    on: ['browser'],
    fails: 'Expected a throw',
    why: 'It does not count its arguments, so a missing URL is the relative URL "undefined".',
  },
  {
    scenario: 'a CORS refusal fails the connection',
    on: ['browser'],
    fails: 'but got ["error:CONNECTING"]',
    why: 'It sends no probe, so the refusal looks like a dead network.',
  },
  {
    scenario: 'a host with spaces is invalid',
    on: ['Chromium', 'Web worker'],
    fails: 'Expected a throw',
    why: "It trusts Chromium's URL parser, which escapes the spaces, as the native class does.",
  },
  {
    scenario: 'the request asks for an event stream, and for no cached one',
    on: ['Bun', 'Deno'],
    fails: 'matches /no-cache/',
    why: "Their fetch adds no Cache-Control header for cache: 'no-store'.",
  },
  {
    scenario: 'a listener that throws is reported, and stops nothing',
    on: ['workerd'],
    fails: 'but got ["2"]',
    why: "Its EventTarget skips that event's later listeners. The exception is reported, and the stream goes on.",
  },
];

/** The main class's deviations in that runtime, and the lite edition's own. */
export function liteDeviationsOf(name, traits) {
  const applies = (where) => traits.includes(where) || where === name;
  return [...deviationsOf(name, traits), ...deviations.filter(({ on }) => on.some(applies))];
}

// PostgreSQL reads a parameter's value at Bind, and refuses a bad one there whether the statement uses it or not.

import { type Parameter, TYPES } from '../../common/types/index.js'
import { plainField } from '../../engine/copy-reader/index.js'
import type { PlainParameter } from '../../planner/plan/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'

const PLAIN_NAMES = 'bool bytea int2 int4 int8 float4 float8 numeric text varchar date timestamp timestamptz uuid'
/** That of numeric(76,38). No value is plain for a numeric without one. */
const WIDE_NUMERIC = ((76 << 16) | 38) + 4

const PLAIN_TYPES = new Map(
  Object.values(TYPES)
    .filter(({ name }) => PLAIN_NAMES.split(' ').includes(name))
    .map((type): [number, PlainParameter] => {
      const typmod = type === TYPES.numeric ? WIDE_NUMERIC : -1
      return [type.oid, { kind: 'parameter', index: 0, required: false, types: [type], typmod }]
    }),
)

/** Whether all are evidently valid, which spares the trip to PostgreSQL. */
export function arePlain(parameters: readonly Parameter[], types: readonly number[]): boolean {
  return parameters.every((parameter, i) => {
    const type = PLAIN_TYPES.get(types[i] ?? 0)
    return parameter.bytes === null || (type !== undefined && plainField(type, parameter, true) !== undefined)
  })
}

/** Fails with PostgreSQL's error for the first value that is not of its type. */
export async function checkParameters(
  parameters: readonly Parameter[],
  types: readonly number[],
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<void> {
  const parameterTypes = types.map((oid) => oid || TYPES.text.oid)
  for await (const _ of postgres.evaluate({ sql: 'select', parameterTypes, parameters, formats: [] }, caller));
}

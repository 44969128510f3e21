// DuckDB equates and orders intervals by their length, as PostgreSQL does, unless their fields differ in sign.
import { withSharedArguments } from './shared-arguments.js'
import { type EngineValue, raise } from './value.js'

const FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'microsecond']
const UNCOMPARABLE = raise('feature_not_supported', 'the engine cannot compare an interval of mixed signs here')

export function hasMixedSigns({ sql }: EngineValue): string {
  const fields = FIELDS.map((field) => `${field}(${sql})`).join(', ')
  return `least(${fields}) < 0 AND greatest(${fields}) > 0`
}

/** For where DuckDB compares the interval itself. The error has PostgreSQL take the query over. */
export function ofOneSign(interval: EngineValue): EngineValue {
  const checked = withSharedArguments([interval], (shared) => {
    const value = shared[0] as EngineValue
    return { sql: `(CASE WHEN ${hasMixedSigns(value)} THEN ${UNCOMPARABLE} ELSE ${value.sql} END)`, type: value.type }
  })
  return checked as EngineValue
}

import { formatSize, parseDuration, parseSize } from '../../common/limits/index.js'
import { LEVELS } from '../../monitor/explain/index.js'

/** A query option. Unlike other settings, a pool can set it, and bare SET lists it. */
export type Option = Readonly<{
  default: string
  level: 'regular' | 'advanced' | 'development'
  description: string
  /** Completes "The value must be …". */
  expects: string
  /** The value as SHOW prints it, or undefined if it is not valid. Absent where PostgreSQL has the setting too. */
  parse?(value: string): string | undefined
}>

type OptionType = Pick<Option, 'expects' | 'parse'>

export function parseBoolean(value: string): string | undefined {
  if (/^(t|tr|tru|true|y|ye|yes|on|1)$/i.test(value)) return 'on'
  return /^(f|fa|fal|fals|false|n|no|of|off|0)$/i.test(value) ? 'off' : undefined
}

function wholeNumber(value: string, greatest: number): string | undefined {
  return /^\s*\+?\d+\s*$/.test(value) && Number(value) <= greatest ? String(Number(value)) : undefined
}

/** A percentage is kept as one, and -1 stands for no limit. */
function size(value: string): string | undefined {
  if (value.trim() === '-1') return '-1'
  const bytes = parseSize(value, Number.MAX_SAFE_INTEGER / 2)
  if (bytes === undefined) return undefined
  return value.includes('%') ? `${Number.parseFloat(value)}%` : formatSize(bytes)
}

const BOOLEAN: OptionType = { expects: 'on or off', parse: parseBoolean }
const COUNT: OptionType = {
  expects: 'a whole number, zero or more',
  parse: (value) => wholeNumber(value, Number.MAX_SAFE_INTEGER),
}
const SIZE: OptionType = { expects: 'a size, such as 512m, 3g or 25%', parse: size }
const TIMEOUT: OptionType = { expects: 'a time, such as 500ms, 30s or 5min' }

/** A test keeps the table in docs/configuration.md equal to this one. */
const DECLARED: Readonly<Record<string, Option>> = {
  data_cache: {
    ...BOOLEAN,
    default: 'on',
    level: 'regular',
    description: 'Reads often-used Parquet files from copies in a faster format, and has such copies made.',
  },
  disable_unsafe_spills: {
    ...BOOLEAN,
    default: 'off',
    level: 'advanced',
    description:
      'Forbids spilling when a table that the query reads has no row count, as large CSV and JSON files have none.',
  },
  explain_level: {
    expects: 'minimal, standard, extended or verbose, or 0 to 3',
    parse: (value) => LEVELS.find((name, i) => [name, String(i)].includes(value.trim().toLowerCase())),
    default: 'standard',
    level: 'regular',
    description: 'How much EXPLAIN and PROFILE tell.',
  },
  file_skipping: {
    ...BOOLEAN,
    default: 'on',
    level: 'development',
    description: 'Skips files by indexes, join keys and limits, and answers count, min and max from metadata.',
  },
  engine: {
    expects: 'local, trino or auto',
    parse: (value) => /^(local|trino|auto)$/.exec(value.toLowerCase())?.[0],
    default: 'auto',
    level: 'regular',
    description: 'Where queries run. With auto, those with large scans go to Trino, if it is configured.',
  },
  idle_cursor_timeout: {
    ...TIMEOUT,
    parse: (value) => (parseDuration(value) === undefined ? undefined : value.replace(/\s/g, '')),
    default: '30s',
    level: 'advanced',
    description: 'Cancels a query whose rows go unread for this long while others wait for its slot or memory.',
  },
  idle_in_transaction_session_timeout: {
    ...TIMEOUT,
    default: '0',
    level: 'regular',
    description: 'Ends a session that is idle for this long within a transaction.',
  },
  idle_session_timeout: {
    ...TIMEOUT,
    default: '0',
    level: 'regular',
    description: 'Ends a session that is idle for this long outside a transaction.',
  },
  max_fallback_rows: {
    ...COUNT,
    default: '5000000',
    level: 'advanced',
    description: 'The most rows that one query may hand to the embedded PostgreSQL for what the engine cannot do.',
  },
  max_result_rows: {
    ...COUNT,
    default: '0',
    level: 'regular',
    description: 'Fails a query that returns more rows than this. 0 is no limit.',
  },
  mem_limit: {
    ...SIZE,
    default: '0',
    level: 'regular',
    description: 'The memory that a query is granted, over all its fragments. 0 leaves it to the estimate.',
  },
  parquet_file_size: {
    expects: 'a size, such as 128m or 1g',
    parse: (value) => (/[%-]/.test(value) ? undefined : size(value)),
    default: '0',
    level: 'regular',
    description: "The size that written files aim at. 0 takes the table's write.target-file-size-bytes, or else 256MB.",
  },
  profiling: {
    ...BOOLEAN,
    default: 'on',
    level: 'advanced',
    description: "Has the engine measure every query's operators and memory, and not only under EXPLAIN ANALYZE.",
  },
  query_cache: {
    ...BOOLEAN,
    default: 'on',
    level: 'regular',
    description: 'Reuses the results of earlier queries, whole or in part, for as long as their files are unchanged.',
  },
  query_cache_split_size: {
    ...SIZE,
    default: '32MB',
    level: 'development',
    description: 'The smallest scan, and group of its files, whose partial results are kept. 0 or -1 keeps none.',
  },
  request_pool: {
    expects: 'the name of a pool',
    parse: (value) => value.toLowerCase(),
    default: '',
    level: 'regular',
    description: 'The pool that admits the queries. Empty leaves it to the placement rules.',
  },
  scan_bytes_limit: {
    ...SIZE,
    default: '0',
    level: 'advanced',
    description: 'Fails a query whose files, after pruning, are larger than this. 0 is no limit.',
  },
  scratch_limit: {
    ...SIZE,
    default: '-1',
    level: 'regular',
    description: 'The most that a query may spill to disk. 0 forbids spilling, and -1 is no limit.',
  },
  statement_timeout: {
    ...TIMEOUT,
    default: '0',
    level: 'regular',
    description: 'Cancels a statement that takes longer than this, its time in the queue included.',
  },
  threads: {
    expects: 'a whole number from 0 to 1024',
    parse: (value) => wholeNumber(value, 1024),
    default: '0',
    level: 'regular',
    description: 'The most threads that the engine uses for a query. 0 is one for each core, and there are never more.',
  },
  transaction_timeout: {
    ...TIMEOUT,
    default: '0',
    level: 'regular',
    description: 'Ends a session whose transaction lasts longer than this.',
  },
  worker_split_size: {
    ...SIZE,
    default: '16MB',
    level: 'development',
    description: 'The smallest piece of a plain scan that gets a worker of its own. 0 or -1 never splits a scan.',
  },
}

export const OPTIONS: ReadonlyMap<string, Option> = new Map(Object.entries(DECLARED))

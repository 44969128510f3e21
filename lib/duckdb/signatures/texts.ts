import type { Table, Translation } from './translation.js'

/** Without an ESCAPE clause DuckDB can turn a pattern into a prefix or substring test. */
const like =
  (operator: string): Translation =>
  (_, text, pattern) => {
    if (typeof pattern.constant !== 'string' || pattern.constant.endsWith('\\')) return undefined
    return `${text.sql} ${operator} ${pattern.sql}${pattern.constant.includes('\\') ? " ESCAPE '\\'" : ''}`
  }

const substring: Translation = (_, text, start, length) =>
  Number(start.constant) >= 1 && Number(length.constant) >= 0
    ? `substring(${text.sql}, ${start.sql}, ${length.sql})`
    : undefined

export const TEXT_FUNCTIONS: Table = {
  'cast(varchar,text)': '$1',
  'cast(text,varchar)': '$1',
  '||(text,text)': '$1 || $2',
  'length(text)': 'length($1)',
  '~~(text,text)': like('LIKE'),
  '!~~(text,text)': like('NOT LIKE'),
  'substring(text,int4,int4)': substring,
  'substr(text,int4,int4)': substring,
}

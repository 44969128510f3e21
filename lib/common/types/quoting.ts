// Quoting as the SQL standard has it, which PostgreSQL, DuckDB and Trino all read.

export const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`

export const stringLiteral = (text: string): string => `'${text.replaceAll("'", "''")}'`

/** For PostgreSQL alone, under either value of `standard_conforming_strings`. Its text cannot hold a zero byte. */
export const escapedLiteral = (text: string): string => `E'${text.replace(/['\\]/g, '$&$&').replaceAll('\0', '')}'`

import type { Diagnostic } from '../../common/errors/index.js'

/** The engine's function that gives `rowText` of its arguments. */
export const ROW_TEXT_FUNCTION = 'lakewire_row_text'

/** The errors of NOT NULL, CHECK and a view's CHECK OPTION. */
const QUOTING_CODES = ['23502', '23514', '44000']
const SHOWN_BYTES = 64

export const quotesRow = ({ code }: Diagnostic): boolean => QUOTING_CODES.includes(code)

/** A row, given in text format, as PostgreSQL quotes it. */
export function rowText(fields: readonly (Uint8Array | null)[]): string {
  const shown = (bytes: Uint8Array): string =>
    new TextDecoder().decode(bytes.subarray(0, SHOWN_BYTES), { stream: true }) +
    (bytes.length > SHOWN_BYTES ? '...' : '')
  return fields.map((field) => (field ? shown(field) : 'null')).join(', ')
}

export const withRow = (fault: Diagnostic, row: string): Diagnostic =>
  quotesRow(fault) ? { ...fault, detail: `Failing row contains (${row}).` } : fault

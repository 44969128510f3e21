import { type Condition, SqlError } from '../../../common/errors/index.js'

/** A row of a CSV or JSON file, with the line that it begins on. A cell of a JSON file is JSON text. */
export type TextRecord = Readonly<{ line: number; cells: readonly (string | null | undefined)[] }>

/** Without a limit, one stray quote would pull the rest of a file into memory. */
export const MAX_RECORD_LENGTH = 16 * 2 ** 20

export function badLine(
  { location, line }: Readonly<{ location: string; line: number }>,
  fault: string,
  {
    condition = 'bad_copy_file_format',
    ...notes
  }: Readonly<{ detail?: string; hint?: string; condition?: Condition }> = {},
): SqlError {
  return new SqlError(condition, `${fault} in file "${location}", line ${line}`, notes)
}

export const stateOption = (option: string): string => `State the option "${option}" in CREATE EXTERNAL TABLE.`

export function lineBreaksIn(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  return count
}

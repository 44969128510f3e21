// The two ways in which COPY spells a field. Each reads one field from `at`, and returns where it ends in the line.
import { badFormat } from './records.js'

export const BACKSLASH = 0x5c

/** The bytes of the fields so far. No field grows by being read. */
export type Unescaped = { bytes: Buffer; length: number }

const CONTROLS = new Map([...'bfnrtv'].map((letter, i) => [letter.charCodeAt(0), '\b\f\n\r\t\v'.charCodeAt(i)]))
const NUMERIC_ESCAPE = /^(?:[0-7]{1,3}|x[\da-fA-F]{1,2})/

export function readTextField(line: Buffer, from: number, delimiter: number, out: Unescaped): number {
  let at = from
  while (at < line.length && line[at] !== delimiter) {
    let byte = line[at++] as number
    if (byte === BACKSLASH) {
      if (at === line.length) break
      const digits = NUMERIC_ESCAPE.exec(line.toString('latin1', at, at + 3))?.[0]
      byte = line[at] as number
      byte = digits ? Number(digits.startsWith('x') ? `0${digits}` : `0o${digits}`) : (CONTROLS.get(byte) ?? byte)
      at += digits?.length ?? 1
    }
    out.bytes[out.length++] = byte
  }
  return at
}

export type CsvQuoting = Readonly<{ delimiter: number; quote: number; escape: number }>

/** Quotes may open and close anywhere in a field. */
export function readCsvField(line: Buffer, from: number, quoting: CsvQuoting, out: Unescaped): number {
  const { delimiter, quote, escape: escaper } = quoting
  let [at, quoted] = [from, false]
  while (at < line.length && (quoted || line[at] !== delimiter)) {
    const byte = line[at++] as number
    if (quoted && byte === escaper && (line[at] === escaper || line[at] === quote)) {
      out.bytes[out.length++] = line[at++] as number
    } else if (byte === quote) quoted = !quoted
    else out.bytes[out.length++] = byte
  }
  if (quoted) throw badFormat('unterminated CSV quoted field')
  return at
}

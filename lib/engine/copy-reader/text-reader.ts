import type { LogicalType, Vector } from '@duckdb/node-bindings'
import { TYPES } from '../../common/types/index.js'
import { logicalTypeOf } from '../encoding/index.js'
import type { CopyColumnReader } from './column-reader.js'
import type { CopyReaderColumn } from './copy-reader-plan.js'
import { TYPMOD_HEADER } from './plain-text.js'
import { StringVector } from './string-vector.js'

export const isTextColumn = ({ type }: CopyReaderColumn): boolean => type.name === 'text' || type.name === 'varchar'

/** A column of text, whose bytes are its value in every format. PostgreSQL judges only what may be too long. */
export class TextReader implements CopyColumnReader {
  readonly #strings = new StringVector()
  readonly #longest: number | undefined

  constructor({ typmod }: CopyReaderColumn) {
    if (typmod >= 0) this.#longest = typmod - TYPMOD_HEADER
  }

  vectorTypes(): LogicalType[] {
    return [logicalTypeOf(TYPES.text)]
  }

  sql([vector = '']: readonly string[]): string {
    return vector
  }

  take(row: number, bytes: Buffer, start: number, end: number): boolean {
    const longest = this.#longest
    if (longest !== undefined && end - start > longest && bytes.toString('utf8', start, end).length > longest) {
      return false
    }
    this.#strings.set(row, bytes, start, end)
    return true
  }

  settle(row: number, bytes: Uint8Array | null): void {
    if (bytes) this.#strings.set(row, Buffer.from(bytes), 0, bytes.length)
  }

  moveTo([vector]: readonly Vector[], count: number): void {
    this.#strings.moveTo(vector as Vector, count)
  }
}

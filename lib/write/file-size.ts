import { MEGABYTE, parseSize } from '../limits/index.js'

const DEFAULT_BYTES = 256 * MEGABYTE

/** The option `parquet_file_size` if it is set, and otherwise what the table asks for. */
export function targetBytesOf(option: string, properties: Readonly<Record<string, string>>): number {
  return parseSize(option, 0) || parseSize(properties['write.target-file-size-bytes'] ?? '', 0) || DEFAULT_BYTES
}

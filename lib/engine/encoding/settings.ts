/** The settings that shape values as text. The strings are as SHOW prints them. */
export type OutputSettings = Readonly<{
  timeZone: string
  /** The zone's TZif data. Without it, `timeZone` is read as a POSIX-style zone. */
  zoneFile?: Uint8Array
  dateStyle: string
  intervalStyle: string
  extraFloatDigits: number
  byteaOutput: 'hex' | 'escape'
}>

export const DEFAULT_OUTPUT: OutputSettings = {
  timeZone: 'UTC',
  dateStyle: 'ISO, MDY',
  intervalStyle: 'postgres',
  extraFloatDigits: 1,
  byteaOutput: 'hex',
}

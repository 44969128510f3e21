/** One of Lakewire's own options. */
export type Option = Readonly<{
  default: string
  description: string
  /** Completes "The value must be …". */
  expects: string
  /** The value as SHOW prints it, or undefined if it is not valid. */
  parse(value: string): string | undefined
}>

const COUNT = {
  expects: 'a whole number, zero or more',
  parse: (value: string) =>
    /^\s*\+?\d+\s*$/.test(value) && Number.isSafeInteger(Number(value)) ? String(Number(value)) : undefined,
}

/** A test keeps the table in docs/configuration.md equal to this one. */
export const OPTIONS: ReadonlyMap<string, Option> = new Map(
  Object.entries({
    max_fallback_rows: {
      ...COUNT,
      default: '5000000',
      description: 'The most rows that one query may hand to the embedded PostgreSQL for what the engine cannot do.',
    },
  }),
)

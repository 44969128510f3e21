// PGlite's C library has C's conventions under every locale. Those of en_US differ in one: `to_char` has a currency symbol.
import type { PGlite } from '@electric-sql/pglite'

type CLibrary = PGlite['Module'] & Readonly<{ _localeconv(): number; stringToNewUTF8(text: string): number }>

/** Of `currency_symbol` among the pointers of C's `lconv`. */
const SYMBOL_INDEX = 4

/** Gives a function that must be called before lc_monetary is set, as PostgreSQL then reads the conventions anew. */
export function currencySetter(pglite: PGlite): (locale?: string) => void {
  const runtime = pglite.Module as CLibrary
  const field = runtime._localeconv() / Uint32Array.BYTES_PER_ELEMENT + SYMBOL_INDEX
  const [none, dollar] = [runtime.HEAPU32[field] as number, runtime.stringToNewUTF8('$')]
  return (locale = '') => {
    runtime.HEAPU32[field] = /^en/i.test(locale) ? dollar : none
  }
}

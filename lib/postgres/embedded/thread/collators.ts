// PGlite has the data of ICU's root locale alone, and its C library compares bytes whatever the locale. Under any other
// collation it would sort wrongly without a word. So its function that compares strings is replaced by Node's ICU.
import type { PGlite } from '@electric-sql/pglite'

type Runtime = PGlite['Module'] &
  Readonly<{
    _pg_newlocale_from_collation(oid: number): number
    addFunction(implementation: (...args: number[]) => number, signature: string): number
  }>

/** The offsets in PostgreSQL's `pg_locale_struct`. `info` starts with the name of an ICU locale. */
const LOCALE = { provider: 0, collateIsC: 2, methods: 8, info: 12, end: 20 }
/** The offsets in its `collate_methods`. */
const METHODS = { strncoll: 0, strxfrmIsSafe: 12 }

const ICU_PROVIDER = 'i'.charCodeAt(0)
const [PG_C_UTF8, UNICODE] = [811, 963]
/** Where a language has no rules of its own, Node would take those of the machine's locale. English has the root's. */
const ROOT = 'en'

export const LIBC_COLLATIONS = `select oid, collcollate from pg_collation where collprovider = 'c' and collencoding <> -1`

/** Must be called in a transaction. PostgreSQL keeps a locale for as long as it runs. */
export function installCollators(pglite: PGlite, libcCollations: readonly (readonly (string | null)[])[]): void {
  const runtime = pglite.Module as Runtime
  const localeOf = (oid: number): number => runtime._pg_newlocale_from_collation(oid)
  const compare = runtime.addFunction(comparerIn(runtime), 'iiiiii')
  const replaceOrder = (locale: number): void => {
    const methods = memoryOf(runtime).readUInt32LE(locale + LOCALE.methods)
    memoryOf(runtime).writeUInt32LE(compare, methods + METHODS.strncoll)
    // Or else a sort would start from the root locale's sort keys.
    runtime.HEAPU8[methods + METHODS.strxfrmIsSafe] = 0
  }
  // All the locales of a provider share their methods.
  replaceOrder(localeOf(UNICODE))
  const builtIn = localeOf(PG_C_UTF8)
  for (const [oid, name] of libcCollations) {
    const locale = localeOf(Number(oid))
    replaceOrder(locale)
    // The built-in provider maps letters as glibc does. PGlite's C library gives ß a capital.
    runtime.HEAPU8.copyWithin(locale + LOCALE.provider, builtIn + LOCALE.provider, builtIn + LOCALE.provider + 1)
    runtime.HEAPU8.copyWithin(locale + LOCALE.info, builtIn + LOCALE.info, builtIn + LOCALE.end)
    runtime.HEAPU8[locale + LOCALE.collateIsC] = Number(name?.startsWith('C.'))
  }
}

const memoryOf = ({ HEAPU8 }: Runtime): Buffer => Buffer.from(HEAPU8.buffer)

function comparerIn(runtime: Runtime): (...args: number[]) => number {
  const collators = new Map<number, Intl.Collator>()
  let memory = memoryOf(runtime)
  // A length of -1 stands for a string that ends with a zero.
  const textAt = (start: number, length: number): string =>
    memory.toString('utf8', start >>> 0, length < 0 ? memory.indexOf(0, start >>> 0) : (start >>> 0) + length)
  const open = (locale: number): Intl.Collator => {
    const isIcu = memory[locale + LOCALE.provider] === ICU_PROVIDER
    const collator = new Intl.Collator(isIcu ? [textAt(memory.readUInt32LE(locale + LOCALE.info), -1), ROOT] : ROOT)
    collators.set(locale, collator)
    return collator
  }
  return (left, leftLength, right, rightLength, locale) => {
    if (memory.buffer !== runtime.HEAPU8.buffer) memory = memoryOf(runtime)
    const collator = collators.get(locale >>> 0) ?? open(locale >>> 0)
    return collator.compare(textAt(left, leftLength), textAt(right, rightLength))
  }
}

import type { Node } from 'libpg-query'
import { SqlError } from '../../errors/index.js'
import { type Charset, findCharset, UTF8 } from '../../wire/index.js'
import { positionOf } from '../syntax/excerpt.js'
import type { Statement } from '../syntax/statement.js'
import { definitionsOf, literalOf } from '../syntax/tree.js'

const FORMATS = ['text', 'csv', 'binary', 'arrow'] as const

export type CopyOptions = Readonly<{
  format: (typeof FORMATS)[number]
  charset: Charset
  header: boolean
  delimiter: string
  null: string
  quote: string
  escape: string
  /** The names of columns, or `*`. */
  forceQuote: readonly string[] | '*'
}>

/** Each option's argument, and where the option stands in the client's text. */
type Given = ReadonlyMap<string, Readonly<{ arg: Node | undefined; position: number }>>

const FOR_CSV = ['quote', 'escape', 'force_quote']
const FOR_TEXT = ['delimiter', 'null', 'header']
const FOR_COPY_FROM = ['freeze', 'default', 'force_null', 'force_not_null', 'on_error', 'reject_limit']
const KNOWN = ['format', 'encoding', 'log_verbosity', ...FOR_CSV, ...FOR_TEXT, ...FOR_COPY_FROM]

const invalid = (message: string, position?: number): SqlError =>
  new SqlError('invalid_parameter_value', message, { position })
const unsupported = (message: string): SqlError => new SqlError('feature_not_supported', message)

/** The options of COPY TO, checked as PostgreSQL checks them. */
export function readCopyOptions(statement: Statement<'CopyStmt'>, clientCharset: Charset): CopyOptions {
  const given = collect(statement)
  const wanted = textOf(given, 'format') ?? 'text'
  const format = FORMATS.find((name) => name === wanted)
  if (!format) throw invalid(`COPY format "${wanted}" not recognized`, given.get('format')?.position)
  checkApplicable(given, format)
  const quote = textOf(given, 'quote') ?? '"'
  const options = {
    format,
    charset: format === 'arrow' ? UTF8 : (charsetOf(given) ?? clientCharset),
    header: headerOf(given),
    delimiter: textOf(given, 'delimiter') ?? (format === 'csv' ? ',' : '\t'),
    null: textOf(given, 'null') ?? (format === 'csv' ? '' : '\\N'),
    quote,
    escape: textOf(given, 'escape') ?? quote,
    forceQuote: forceQuoteOf(given),
  }
  checkCharacters(options)
  return options
}

function collect(statement: Statement<'CopyStmt'>): Given {
  const given = new Map<string, { arg: Node | undefined; position: number }>()
  for (const { defname: name = '', arg, location } of definitionsOf(statement.tree.options)) {
    const position = positionOf(statement, location)
    if (!KNOWN.includes(name)) throw new SqlError('syntax_error', `option "${name}" not recognized`, { position })
    if (given.has(name)) throw new SqlError('syntax_error', 'conflicting or redundant options', { position })
    given.set(name, { arg, position })
  }
  return given
}

function textOf(given: Given, name: string): string | undefined {
  const text = literalOf(given.get(name)?.arg)
  if (given.has(name) && text === undefined) throw new SqlError('syntax_error', `${name} requires a parameter`)
  return text
}

function charsetOf(given: Given): Charset | undefined {
  const name = textOf(given, 'encoding')
  if (name === undefined) return undefined
  const charset = findCharset(name)
  if (!charset) throw invalid('argument to option "encoding" must be a valid encoding name')
  return charset
}

function headerOf(given: Given): boolean {
  if (!given.has('header')) return false
  const text = literalOf(given.get('header')?.arg)?.toLowerCase() ?? 'true'
  if (['true', 'on', '1'].includes(text)) return true
  if (['false', 'off', '0'].includes(text)) return false
  if (text === 'match') throw unsupported('cannot use "match" with HEADER in COPY TO')
  throw new SqlError('syntax_error', 'header requires a Boolean value or "match"')
}

function forceQuoteOf(given: Given): CopyOptions['forceQuote'] {
  if (!given.has('force_quote')) return []
  const node = given.get('force_quote')?.arg
  if (node && 'A_Star' in node) return '*'
  if (node && 'List' in node) return (node.List.items ?? []).map((item) => literalOf(item) ?? '')
  throw invalid('argument to option "force_quote" must be a list of column names')
}

function checkApplicable(given: Given, format: CopyOptions['format']): void {
  for (const name of given.keys()) {
    const option = name.toUpperCase()
    if (FOR_COPY_FROM.includes(name)) throw invalid(`COPY ${option} cannot be used with COPY TO`)
    if (FOR_CSV.includes(name) && format !== 'csv') throw unsupported(`COPY ${option} requires CSV mode`)
    const textOnly = FOR_TEXT.includes(name) || (name === 'encoding' && format === 'arrow')
    if (!textOnly || format === 'text' || format === 'csv' || (name === 'header' && !headerOf(given))) continue
    const message = `cannot specify ${option} in ${format.toUpperCase()} mode`
    throw name === 'header' ? unsupported(message) : new SqlError('syntax_error', message)
  }
}

function checkCharacters(options: CopyOptions): void {
  const { format, delimiter, quote } = options
  for (const name of ['delimiter', 'quote', 'escape'] as const) {
    if (Buffer.byteLength(options[name]) !== 1) throw unsupported(`COPY ${name} must be a single one-byte character`)
  }
  if (/[\r\n]/.test(delimiter)) throw invalid('COPY delimiter cannot be newline or carriage return')
  if (/[\r\n]/.test(options.null)) throw invalid('COPY null representation cannot use newline or carriage return')
  if (format === 'text' && /[\\.a-z0-9]/.test(delimiter)) throw invalid(`COPY delimiter cannot be "${delimiter}"`)
  if (options.null.includes(delimiter))
    throw invalid('COPY delimiter character must not appear in the NULL specification')
  if (format !== 'csv') return
  if (delimiter === quote) throw invalid('COPY delimiter and quote must be different')
  if (options.null.includes(quote)) throw invalid('CSV quote character must not appear in the NULL specification')
}

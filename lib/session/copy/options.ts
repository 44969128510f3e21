import type { Node } from 'libpg-query'
import { SqlError } from '../../common/errors/index.js'
import { definitionsOf, literalOf, namesOf, positionOf, type Statement } from '../../postgres/parser/index.js'
import { type Charset, findCharset, UTF8 } from '../wire/index.js'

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

export type CopyFromOptions = Omit<CopyOptions, 'header' | 'forceQuote'> &
  Readonly<{
    header: boolean | 'match'
    default: string | undefined
    forceNull: readonly string[] | '*'
    forceNotNull: readonly string[] | '*'
    ignoresErrors: boolean
    rejectLimit: number
    verbosity: string
  }>

/** Each option's argument, and where the option stands in the client's text. */
type GivenOptions = ReadonlyMap<string, Readonly<{ arg: Node | undefined; position: number }>>

const FOR_CSV = ['quote', 'escape', 'force_quote', 'force_null', 'force_not_null']
const FOR_TEXT = ['delimiter', 'null', 'header', 'default']
const FOR_COPY_FROM = ['freeze', 'default', 'force_null', 'force_not_null', 'on_error', 'reject_limit']
const KNOWN = ['format', 'encoding', 'log_verbosity', ...FOR_CSV, ...FOR_TEXT, ...FOR_COPY_FROM]

const invalid = (message: string, position?: number): SqlError =>
  new SqlError('invalid_parameter_value', message, { position })
const unsupported = (message: string): SqlError => new SqlError('feature_not_supported', message)

/** The options of COPY TO, checked as PostgreSQL checks them. */
export function readCopyOptions(statement: Statement<'CopyStmt'>, clientCharset: Charset): CopyOptions {
  const given = collect(statement)
  const misplaced = [...given.keys()].find((name) => FOR_COPY_FROM.includes(name))
  if (misplaced) throw invalid(`COPY ${misplaced.toUpperCase()} cannot be used with COPY TO`)
  const header = headerOf(given)
  if (header === 'match') throw unsupported('cannot use "match" with HEADER in COPY TO')
  return { ...sharedOptions(given, clientCharset), header, forceQuote: columnsOf(given, 'force_quote') }
}

/** FREEZE is accepted, and has nothing to do. */
export function readCopyFromOptions(statement: Statement<'CopyStmt'>, clientCharset: Charset): CopyFromOptions {
  const given = collect(statement)
  const shared = sharedOptions(given, clientCharset)
  if (given.has('force_quote')) throw unsupported('COPY FORCE_QUOTE cannot be used with COPY FROM')
  const ignoresErrors = choiceOf(given, 'on_error', ['stop', 'ignore']) === 'ignore'
  if (ignoresErrors && shared.format === 'binary') {
    throw new SqlError('syntax_error', 'only ON_ERROR STOP is allowed in BINARY mode')
  }
  return {
    ...shared,
    header: headerOf(given),
    default: defaultOf(given, shared),
    forceNull: columnsOf(given, 'force_null'),
    forceNotNull: columnsOf(given, 'force_not_null'),
    ignoresErrors,
    rejectLimit: rejectLimitOf(given, ignoresErrors),
    verbosity: choiceOf(given, 'log_verbosity', ['default', 'verbose', 'silent']),
  }
}

type SharedOptions = Omit<CopyOptions, 'header' | 'forceQuote'>

function sharedOptions(given: GivenOptions, clientCharset: Charset): SharedOptions {
  const wanted = textOf(given, 'format') ?? 'text'
  const format = FORMATS.find((name) => name === wanted)
  if (!format) throw invalid(`COPY format "${wanted}" not recognized`, given.get('format')?.position)
  checkApplicable(given, format)
  const quote = textOf(given, 'quote') ?? '"'
  const options = {
    format,
    charset: format === 'arrow' ? UTF8 : (charsetOf(given) ?? clientCharset),
    delimiter: textOf(given, 'delimiter') ?? (format === 'csv' ? ',' : '\t'),
    null: textOf(given, 'null') ?? (format === 'csv' ? '' : '\\N'),
    quote,
    escape: textOf(given, 'escape') ?? quote,
  }
  checkCharacters(options)
  return options
}

function collect(statement: Statement<'CopyStmt'>): GivenOptions {
  const given = new Map<string, { arg: Node | undefined; position: number }>()
  for (const { defname: name = '', arg, location } of definitionsOf(statement.tree.options)) {
    const position = positionOf(statement, location)
    if (!KNOWN.includes(name)) throw new SqlError('syntax_error', `option "${name}" not recognized`, { position })
    if (given.has(name)) throw new SqlError('syntax_error', 'conflicting or redundant options', { position })
    given.set(name, { arg, position })
  }
  return given
}

function textOf(given: GivenOptions, name: string): string | undefined {
  const text = literalOf(given.get(name)?.arg)
  if (given.has(name) && text === undefined) throw new SqlError('syntax_error', `${name} requires a parameter`)
  return text
}

function charsetOf(given: GivenOptions): Charset | undefined {
  const name = textOf(given, 'encoding')
  if (name === undefined) return undefined
  const charset = findCharset(name)
  if (!charset) throw invalid('argument to option "encoding" must be a valid encoding name')
  return charset
}

/** The first choice is the default. */
function choiceOf(given: GivenOptions, name: string, choices: readonly [string, ...string[]]): string {
  const text = textOf(given, name) ?? choices[0]
  if (choices.includes(text.toLowerCase())) return text.toLowerCase()
  throw invalid(`COPY ${name.toUpperCase()} "${text}" not recognized`, given.get(name)?.position)
}

function rejectLimitOf(given: GivenOptions, ignoresErrors: boolean): number {
  const text = textOf(given, 'reject_limit')
  if (text === undefined) return Number.POSITIVE_INFINITY
  if (!/^-?\d+$/.test(text))
    throw new SqlError('invalid_text_representation', `invalid input syntax for type bigint: "${text}"`)
  if (Number(text) <= 0) throw invalid(`REJECT_LIMIT (${text}) must be greater than zero`)
  if (!ignoresErrors) throw invalid('COPY REJECT_LIMIT requires ON_ERROR to be set to IGNORE')
  return Number(text)
}

function defaultOf(given: GivenOptions, options: SharedOptions): string | undefined {
  const marker = textOf(given, 'default')
  if (marker === undefined) return undefined
  if (/[\r\n]/.test(marker)) throw invalid('COPY default representation cannot use newline or carriage return')
  if (marker.includes(options.delimiter))
    throw unsupported('COPY delimiter character must not appear in the DEFAULT specification')
  if (options.format === 'csv' && marker.includes(options.quote)) {
    throw unsupported('CSV quote character must not appear in the DEFAULT specification')
  }
  if (marker === options.null) throw unsupported('NULL specification and DEFAULT specification cannot be the same')
  return marker
}

function headerOf(given: GivenOptions): boolean | 'match' {
  if (!given.has('header')) return false
  const text = literalOf(given.get('header')?.arg)?.toLowerCase() ?? 'true'
  if (['true', 'on', '1'].includes(text)) return true
  if (['false', 'off', '0'].includes(text)) return false
  if (text === 'match') return text
  throw new SqlError('syntax_error', 'header requires a Boolean value or "match"')
}

function columnsOf(given: GivenOptions, name: string): readonly string[] | '*' {
  if (!given.has(name)) return []
  const node = given.get(name)?.arg
  if (node && 'A_Star' in node) return '*'
  if (node && 'List' in node) return namesOf(node.List.items)
  throw invalid(`argument to option "${name}" must be a list of column names`)
}

function checkApplicable(given: GivenOptions, format: CopyOptions['format']): void {
  for (const name of given.keys()) {
    const option = name.toUpperCase()
    if (FOR_CSV.includes(name) && format !== 'csv') throw unsupported(`COPY ${option} requires CSV mode`)
    const textOnly = FOR_TEXT.includes(name) || (name === 'encoding' && format === 'arrow')
    if (!textOnly || format === 'text' || format === 'csv' || (name === 'header' && !headerOf(given))) continue
    const message = `cannot specify ${option} in ${format.toUpperCase()} mode`
    throw name === 'header' ? unsupported(message) : new SqlError('syntax_error', message)
  }
}

function checkCharacters(options: SharedOptions): void {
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

/** One of PostgreSQL's regular expressions, as RE2 spells it. */
export type Pattern = Readonly<{
  source: string
  groups: number
  /** It means the same only for ASCII text, as PostgreSQL's classes and cases know all of Unicode. */
  asciiOnly: boolean
  /**
   * Both find the same match, and not merely whether there is one. PostgreSQL takes the longest and RE2 the first,
   * which are the same when nothing is chosen or repeated but single characters, greedily.
   */
  sameMatch: boolean
  /** It has neither an anchor nor a way to match no characters, so repeated searches step alike. */
  consumes: boolean
}>

const SHORTHANDS: Readonly<Record<string, string>> = { d: '0-9', s: '\\t-\\r ', w: '0-9A-Za-z_' }
const CONTROLS: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f', v: '\v' }

// PostgreSQL allows 255 and RE2 1,000, nested repeats multiplied. Each has a limit on the size of the whole, too.
const MOST_REPEATS = 100
const LONGEST = 1000

class UntranslatablePattern extends Error {}

const literal = (character: string): string =>
  /\w/.test(character) ? character : `\\x{${character.codePointAt(0)?.toString(16)}}`

/** Gives nothing for a pattern that is invalid, or has anything but the plainest syntax. */
export function translatePattern(pattern: string, ignoreCase: boolean): Pattern | undefined {
  if (pattern.length > LONGEST || (ignoreCase && /[^ -~]|:(upper|lower):/.test(pattern))) return undefined
  try {
    return new Parser(pattern).whole(ignoreCase)
  } catch (error) {
    if (error instanceof UntranslatablePattern) return undefined
    throw error
  }
}

class Parser {
  private groups = 0
  private asciiOnly = false
  private sameMatch = true
  private anchored = false
  private consumes = false

  constructor(private rest: string) {}

  whole(ignoreCase: boolean): Pattern {
    const source = `(?s${ignoreCase ? 'i' : ''})${this.alternatives()}`
    if (this.rest !== '') throw new UntranslatablePattern()
    const { groups, sameMatch } = this
    const consumes = sameMatch && this.consumes && !this.anchored
    return { source, groups, sameMatch, consumes, asciiOnly: this.asciiOnly || ignoreCase }
  }

  private take(syntax: RegExp): RegExpExecArray | null {
    const match = syntax.exec(this.rest)
    if (match) this.rest = this.rest.slice(match[0].length)
    return match
  }

  private expect(syntax: RegExp): string {
    const match = this.take(syntax)
    if (!match) throw new UntranslatablePattern()
    return match[0]
  }

  private alternatives(): string {
    let source = ''
    while (this.rest !== '' && !this.rest.startsWith(')')) source += this.term()
    return source
  }

  private term(): string {
    const mark = this.take(/^[|^$]/)?.[0]
    if (mark === '|') this.sameMatch = false
    else if (mark) this.anchored = true
    if (mark) return mark
    const open = this.take(/^\((\?:)?/)?.[0]
    if (open) return this.group(open)
    const [atom, repeat] = [this.atom(), this.repeat()]
    if (!/^([*?]|\{0)/.test(repeat)) this.consumes = true
    return atom + repeat
  }

  private group(open: string): string {
    if (open === '(') this.groups++
    const source = open + this.alternatives() + this.expect(/^\)/)
    const repeat = this.repeat()
    if (repeat) this.sameMatch = false
    if (repeat.startsWith('{') && /\{\d+(,\d*)?\}/.test(source.replaceAll('\\x{', '')))
      throw new UntranslatablePattern()
    return source + repeat
  }

  private repeat(): string {
    const [text = '', least = '0', most, lazy] = this.take(/^(?:[*+?]|\{(0|[1-9]\d*)(?:,([1-9]\d*)?)?\})(\?)?/) ?? []
    const [from, to] = [Number(least), Number(most ?? least)]
    if (from > to || to > MOST_REPEATS) throw new UntranslatablePattern()
    if (lazy) this.sameMatch = false
    return text
  }

  private atom(): string {
    if (this.take(/^\./)) return '.'
    const open = this.take(/^\[\^?/)?.[0]
    if (open) return open + this.members()
    const [, letter] = this.take(/^\\([dswDSW])/) ?? []
    if (letter) return `[${/[A-Z]/.test(letter) ? '^' : ''}${this.shorthand(letter.toLowerCase())}]`
    return literal(this.character(/^[^*+?{\\]/u))
  }

  private shorthand(letter: string): string {
    if (letter !== 'd') this.asciiOnly = true
    return SHORTHANDS[letter] ?? ''
  }

  private character(unescaped: RegExp): string {
    const [, escaped] = this.take(/^\\([tnrfv -/:-@[-`{-~])/) ?? []
    return escaped ? (CONTROLS[escaped] ?? escaped) : this.expect(unescaped)
  }

  /** The rest of a bracket expression. A hyphen is itself only at either end. */
  private members(): string {
    let source = this.take(/^-(?!-)/) ? literal('-') : this.member()
    while (!/^-?\]/.test(this.rest)) source += this.member()
    return source + this.expect(/^-?\]/).replace('-', literal('-'))
  }

  private member(): string {
    const [, letter] = this.take(/^\\([dsw])/) ?? []
    if (letter) return this.shorthand(letter)
    const named = this.take(/^\[:(alpha|digit|alnum|upper|lower|space|xdigit):\]/)?.[0]
    if (named) {
      this.asciiOnly = true
      return named
    }
    const from = this.character(/^[^-[\]\\]/u)
    if (!this.take(/^-(?!\])/)) return literal(from)
    const to = this.character(/^[^-[\]\\]/u)
    if (Number(from.codePointAt(0)) > Number(to.codePointAt(0))) throw new UntranslatablePattern()
    return `${literal(from)}-${literal(to)}`
  }
}

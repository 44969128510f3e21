import { stringLiteral } from '../../../common/types/index.js'
import { forEach } from '../../../engine/dialect/index.js'
import { decline, type TrinoValue, typed } from '../value.js'
import { type TrinoSignatureTable, type TrinoTranslation, template } from './translation.js'

const LONGEST_TEXT = 2 ** 30

const like =
  (operator: string): TrinoTranslation =>
  (_, text, { constant: pattern }) => {
    if (typeof pattern !== 'string' || !/^([^\\]|\\.)*$/s.test(pattern)) return decline('this pattern of LIKE')
    // Trino lets only the special characters be escaped.
    const kept = pattern.replace(/\\(.)/gs, (pair, character) => ('%_\\'.includes(character) ? pair : character))
    return `${text.sql} ${operator} ${stringLiteral(kept)}${kept.includes('\\') ? " ESCAPE '\\'" : ''}`
  }

/** Trino counts a start below 1 from the end, and lets a length be negative. */
function atLeast(least: number, { constant }: TrinoValue): number {
  const fits = typeof constant === 'number' && constant >= least && constant < LONGEST_TEXT
  return fits ? constant : decline('a substring at these positions')
}

export const TEXTS: TrinoSignatureTable = {
  '~~(text,text)': like('LIKE'),
  '!~~(text,text)': like('NOT LIKE'),
  ...forEach<string, TrinoTranslation>(['substring', 'substr'], (name) => ({
    [`${name}(text,int4)`]: (_, text, start) => `substr(${text.sql}, ${atLeast(1, start)})`,
    [`${name}(text,int4,int4)`]: (_, text, start, length) =>
      `substr(${text.sql}, ${atLeast(1, start)}, ${atLeast(0, length)})`,
  })),
  'length(text)': ({ type }, { sql }) => typed(`length(${sql})`, type),
  'starts_with(text,text)': template('starts_with($1, $2)'),
  '||(text,text)': template('$1 || $2'),
}

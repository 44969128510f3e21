const ANY_ORDER = /^-- rows in any order$/m
const STATEMENT = /^(?:(\w+): )?(.*?)(?: +-- error (\w{5}))?$/s

/**
 * The statements of a script, each with its `line`. A statement is a line and the indented ones after it. It may start
 * with `role: `, and ends with `-- error SQLSTATE` if it is meant to fail.
 */
export function statementsOf(script) {
  const anyOrder = ANY_ORDER.test(script)
  return [...script.matchAll(/^(?!--)\S.*(?:\n[ \t]+\S.*)*/gm)].map(({ 0: text, index }) => {
    const [, user, sql, error] = STATEMENT.exec(text)
    return { line: script.slice(0, index).split('\n').length, user, sql, error, anyOrder }
  })
}

import { readDataFile, writeDataFile } from './data-files.js'

/** Any lines of comment, the statement, and all up to the next entry. */
const ENTRY = /^((?:--.*\n)*=> (.*))\n((?:(?!--|=> ).*\n)*)/gm

/**
 * A golden file has each statement on a line after `=> `, and below it the text that `describe` gives for it. With
 * REWRITE_GOLDEN set, the file is written instead of checked.
 */
export async function checkGoldenFile(t, file, describe) {
  const text = `${readDataFile(file).trim()}\n`
  const entries = [...text.matchAll(ENTRY)]
  if (entries.map(([whole]) => whole).join('') !== text) throw new Error(`${file} has text outside its entries`)
  const rewritten = []
  for (const [, head, sql, expected] of entries) {
    const found = (await describe(sql)).trim()
    rewritten.push(`${head}\n${found}`.trim())
    t.equal(found, process.env.REWRITE_GOLDEN ? found : expected.trim(), sql)
  }
  if (process.env.REWRITE_GOLDEN) writeDataFile(file, `${rewritten.join('\n\n')}\n`)
}

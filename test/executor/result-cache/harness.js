import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { startTestGateway } from '../../support/gateway.js'

const AS_TEXT = { getTypeParser: () => (text) => text }

function scratch() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-test-'))
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }))
  return folder
}

export const rowsOf = async (client, text, values) =>
  (await client.query({ text, values, rowMode: 'array', types: AS_TEXT })).rows

/** The rows, or the error. */
export const outcomeOf = (client, text, values) =>
  rowsOf(client, text, values).catch(({ code, message }) => ({ code, message }))

/** A gateway that splits every scan, with one session that reuses results and one that does not. */
export async function startCaching(t, { warehouse = scratch(), folder = scratch(), ...more } = {}) {
  const options = { query_cache_split_size: '1', data_cache: 'off' }
  const gateway = await startTestGateway(t, { warehouse, cache: { folder }, options, ...more })
  const [cached, plain] = [await gateway.connect(), await gateway.connect({ options: '-c query_cache=off' })]

  /** By how much the work raises the counts of `sys.caches`. */
  async function counting(work) {
    const read = async () => {
      const sql = "select hits, misses from sys.caches where name like '%results' order by name desc"
      return (await rowsOf(plain, sql)).flat().map(Number)
    }
    const before = await read()
    const value = await work()
    const [hits, misses, reused, scanned] = (await read()).map((count, i) => count - before[i])
    return { value, hits, misses, reused, scanned }
  }
  return { ...gateway, folder, cached, plain, counting }
}

import fs from 'node:fs'
import { isDeepStrictEqual } from 'node:util'
import t from 'tap'
import { SqlError } from '../../../dist/common/errors/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { VIEWS } from '../../../dist/lake/metastore/index.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import {
  append,
  committed,
  create,
  drop,
  named,
  newFolder,
  removeFile,
  rename,
  reopened,
  stateOf,
  warehouseWith,
} from './harness.js'

const TRANSACTIONS = {
  'a write': async (tx) => {
    await append(tx, 'a', 'x')
    await removeFile(tx, 'a', 'a')
  },
  'a swap of tables': async (tx) => {
    await create(tx, 'tmp')
    await append(tx, 'tmp', 'x')
    await drop(tx, 'a')
    await rename(tx, 'tmp', 'a')
  },
  'a write with a rename and an entry': async (tx) => {
    await append(tx, 'a', 'x')
    await rename(tx, 'a', 'b')
    await tx.apply(VIEWS.set(named('v'), { sql: 'select 1' }))
  },
}

const isWrite = (method) => method === 'create' || method === 'replace'

// Which calls fail, counted from the first that does, and whether such a call takes effect all the same.
const FAULTS = {
  'one call fails': { fails: (since) => since === 0 },
  'one reply is lost': { fails: (since) => since === 0, takesEffect: () => true },
  'the disk fills up': { fails: (_, method) => isWrite(method), condition: 'disk_full' },
  'the gateway is cut off': { fails: () => true, takesEffect: (since) => since === 0 },
}

/** Storage that has the fault from its `at`th call after `arm` on. */
function faulty(warehouse, { fails, takesEffect, condition = 'io_error' }, at) {
  const real = storageFor(warehouse)
  let calls = Number.NEGATIVE_INFINITY
  const wrap =
    (method) =>
    async (...args) => {
      const since = calls++ - at
      if (since < 0 || !fails(since, method)) return real[method](...args)
      if (takesEffect?.(since)) await real[method](...args)
      throw new SqlError(condition, `${method} failed`)
    }
  const arm = () => {
    calls = 0
  }
  const storage = Object.fromEntries(Object.keys(real).map((method) => [method, wrap(method)]))
  return { storage, arm, wasReached: () => calls > at }
}

async function trial(template, work, fault, at) {
  const warehouse = newFolder()
  fs.cpSync(template, warehouse, { recursive: true })
  const { storage, arm, wasReached } = faulty(warehouse, fault, at)
  const catalog = await openCatalog({ warehouse, storage })
  const tx = catalog.begin()
  const before = await stateOf(tx)
  await work(tx)
  const after = await stateOf(tx)
  arm()
  const error = await tx.commit().catch((thrown) => thrown)
  await catalog.close()
  const allowed = error?.code === '08007' ? [before, after] : [error ? before : after]
  const found = await reopened(warehouse)
  const isWhole = allowed.some((state) => isDeepStrictEqual(state, found))

  // Whatever was left behind neither blocks the next transaction nor takes effect through it.
  await committed(await openCatalog({ warehouse }), (next) => next.apply({ kind: 'create-schema', schema: 'z' }))
  const stays = isDeepStrictEqual(await reopened(warehouse), { ...found, schemas: [...found.schemas, 'z'] })
  return { wasReached: wasReached(), code: error?.code, fault: isWhole && stays ? undefined : { at, error, found } }
}

const { warehouse: template } = await warehouseWith(['a'])
t.jobs = 4

for (const [name, work] of Object.entries(TRANSACTIONS)) {
  for (const [faultName, fault] of Object.entries(FAULTS)) {
    t.test(`${name} is whole or absent when ${faultName}`, async (t) => {
      const trials = []
      while (trials.at(-1)?.wasReached !== false) trials.push(await trial(template, work, fault, trials.length))
      t.strictSame(
        trials.flatMap((one) => one.fault ?? []),
        [],
      )
      t.ok(
        trials.some(({ code }) => code),
        'some commits failed',
      )
      const isUnknown = trials.some(({ code }) => code === '08007')
      t.equal(isUnknown, faultName === 'the gateway is cut off', 'the outcome is found out if it can be')
    })
  }
}

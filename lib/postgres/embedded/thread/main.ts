// The thread of one instance. It can do every job; the pool that holds it decides which it is given.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { toSqlError } from '../../../common/errors/index.js'
import type { RowBatch } from '../../../common/types/index.js'
import type { InstanceOptions, InstanceReply, InstanceRequest, Requests } from '../requests.js'
import { analyse } from './analyse.js'
import { checkSetting, readDefaults } from './caller.js'
import { dryRun } from './dry-run.js'
import { evaluate } from './evaluate.js'
import { onRealTables } from './hidden-privileges.js'
import { Inputs } from './inputs.js'
import { Objects } from './objects.js'
import { Postgres } from './postgres.js'
import { checkPrivileges, isSuperuser } from './privileges.js'
import { fillStatistics } from './statistics.js'

const port = parentPort as MessagePort
const postgres = await Postgres.start(workerData as InstanceOptions)
const objects = new Objects(postgres)
const inputs = new Inputs(postgres, objects)

function sendRows(batch: RowBatch): void {
  port.postMessage({ kind: 'rows', batch } satisfies InstanceReply, [batch.bytes.buffer as ArrayBuffer])
}

const requests: Requests = {
  ping: () => undefined,
  dump: () => postgres.dump(),
  change: (changes) => objects.change(changes),
  defaults: () => readDefaults(postgres),
  checkSetting: (name, value, context) => checkSetting(postgres, name, value, context),
  isSuperuser: (role) => isSuperuser(postgres, role),
  readZoneFile: (timeZone) => postgres.readZoneFile(timeZone),
  analyse: (sql, parameterTypes, context) => {
    objects.systemSchema.make('listed')
    return analyse(postgres, objects, { sql, parameterTypes, context })
  },
  checkPrivileges: (needs, role) => checkPrivileges(postgres, onRealTables(postgres, objects, needs, role), role),
  dryRun: (sql, context) => {
    objects.systemSchema.make('listed')
    return dryRun(postgres, objects, sql, context)
  },
  openInput: (target, context, systemSchema = 'hidden') => {
    objects.systemSchema.make(systemSchema)
    inputs.open(target, context)
  },
  load: (batches) => inputs.load(batches),
  evaluate: (evaluation, context) => {
    objects.systemSchema.make(evaluation.systemSchema ?? 'hidden')
    inputs.finish()
    if (evaluation.statistics) fillStatistics(postgres, objects, evaluation.statistics, context.transactionStart)
    return evaluate(postgres, evaluation, context, sendRows)
  },
}

port.on('message', async ({ name, args }: InstanceRequest) => {
  try {
    const value = await Reflect.apply(requests[name], undefined, args)
    port.postMessage({ kind: 'done', value, reusable: postgres.reusable } satisfies InstanceReply)
  } catch (error) {
    inputs.abandon()
    postgres.rollback()
    port.postMessage({
      kind: 'failed',
      error: toSqlError(error).diagnostic,
      reusable: postgres.reusable,
    } satisfies InstanceReply)
  }
})

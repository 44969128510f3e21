import type { Logger } from 'pino'
import { Gate } from '../../session/auth/index.js'
import { Sessions } from '../../session/connection/index.js'
import { addConsoleRoutes } from '../console/index.js'
import { addMetricsRoute } from '../metrics/index.js'
import { addCatalogRoutes } from '../rest-catalog/index.js'
import { type Controls, controlsOf } from './controls.js'
import type { Engines } from './engines.js'
import type { GatewayOptions } from './gateway.js'
import type { Doors } from './listeners.js'
import { millisOf } from './policy.js'
import { addPeerRoute } from './records.js'
import { warnOfReservedSchemas } from './reserved-schemas.js'
import { startStages } from './stages.js'

const DRAIN_MILLIS = 30_000

/** Puts sessions and the HTTP routes behind the doors. */
export async function serve(engines: Engines, given: GatewayOptions, doors: Doors, log: Logger): Promise<Controls> {
  const stages = await startStages(engines, { ...given, log })
  try {
    await warnOfReservedSchemas(stages.catalog, log)
    const gate = await Gate.open(given, stages.catalog)
    const sessions = await Sessions.start(stages, stages.policy, { ...given, gate })
    doors.expectSessions(stages.policy.limits.maxConnections)
    doors.onClient = (socket) => sessions.accept(socket)
    if (doors.servesHttp) {
      const hostNames = [given.host ?? [], given.httpHosts ?? []].flat()
      addCatalogRoutes(doors.router, hostNames, { catalog: stages.catalog, sessions, readOnly: stages.readOnly }, log)
      if (given.peers) addPeerRoute(doors.router, stages.activity, given.peers)
      addMetricsRoute(doors.router, { ...stages, sessions })
      addConsoleRoutes(doors.router, { ...stages, sessions, hostNames, signal: doors.signal })
    }
    return controlsOf({ doors, stages, sessions }, millisOf(given.drainTimeout) ?? DRAIN_MILLIS)
  } catch (error) {
    await stages.close()
    throw error
  }
}

import type { Logger } from 'pino'
import { Authenticator } from '../../session/auth/index.js'
import { Session, type SessionStart } from '../../session/backend/index.js'
import { Sessions } from '../../session/connection/index.js'
import { addConsoleRoutes } from '../console/index.js'
import { addMetricsRoute } from '../metrics/index.js'
import { addCatalogRoutes } from '../rest-catalog/index.js'
import { type Controls, controlsOf } from './controls.js'
import type { Engines } from './engines.js'
import type { GatewayOptions } from './gateway.js'
import type { Listeners } from './listeners.js'
import { addPeerRoute } from './logs.js'
import { millisOf } from './policy.js'
import { warnOfReservedSchemas } from './reserved-schemas.js'
import { startStages } from './stages.js'

const DRAIN_MILLIS = 30_000

/** Puts sessions and the HTTP routes behind the listeners. */
export async function serve(
  engines: Engines,
  given: GatewayOptions,
  listeners: Listeners,
  log: Logger,
): Promise<Controls> {
  const stages = await startStages(engines, { ...given, log })
  const { warehouse, executor, monitor, caches } = stages
  const [{ catalog }, { activity }] = [warehouse, monitor]
  try {
    await warnOfReservedSchemas(catalog, log)
    const authenticator = await Authenticator.open(given, catalog)
    const newSession = (start: SessionStart): Session => new Session(start, warehouse, executor, monitor)
    const sessions = await Sessions.start(newSession, monitor, stages.policy, { ...given, authenticator })
    listeners.expectSessions(stages.policy.limits.maxConnections)
    listeners.onClient = (socket) => sessions.accept(socket)
    if (listeners.servesHttp) {
      const hostNames = [given.host ?? [], given.httpHosts ?? []].flat()
      addCatalogRoutes(listeners.router, hostNames, warehouse, sessions, log)
      if (given.peers) addPeerRoute(listeners.router, activity, given.peers)
      addMetricsRoute(listeners.router, { activity, sessions, caches })
      addConsoleRoutes(listeners.router, { catalog, sessions, activity, log, hostNames, signal: listeners.signal })
    }
    return controlsOf({ listeners, stages, sessions }, millisOf(given.drainTimeout) ?? DRAIN_MILLIS)
  } catch (error) {
    await stages.close()
    throw error
  }
}

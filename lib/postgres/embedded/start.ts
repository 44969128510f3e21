import { LRUCache } from 'lru-cache'
import pLimit from 'p-limit'
import { SqlError } from '../../common/errors/index.js'
import type { RowStream, SessionContext } from '../../common/types/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { CatalogSnapshot } from './catalog-snapshot.js'
import { CatalogVersions, type RoleAttributes } from './catalog-versions.js'
import type { DryRun } from './dry-run.js'
import type { Analysis, Caller, EmbeddedPostgres, Evaluation, Setting } from './embedded-postgres.js'
import { evaluateOn } from './evaluation.js'
import { InstancePool } from './instance-pool.js'
import { LONG_EVALUATIONS, LongEvaluations } from './long-evaluations.js'
import type { InstanceOptions, Needs } from './requests.js'
import { prepareThreads } from './saved-directory.js'

const ANALYSING = { maxInstances: 1, graceMillis: 2000 }
const EVALUATING = { maxInstances: LONG_EVALUATIONS + 1, graceMillis: 100 }
const ZONE_FILES = 100

type EmbeddedOptions = Readonly<{ catalog: Catalog; geospatial?: boolean }>

/** Resolves once PostgreSQL answers. The shadow tables are made in the background. */
export async function startEmbeddedPostgres({
  catalog,
  geospatial = false,
}: EmbeddedOptions): Promise<EmbeddedPostgres> {
  const postgres = new PostgresInstances(catalog, await prepareThreads(geospatial))
  try {
    await postgres.start()
  } catch (error) {
    await postgres.close()
    throw error
  }
  return postgres
}

class PostgresInstances implements EmbeddedPostgres {
  readonly defaults = new Map<string, Setting>()
  private readonly analysing: InstancePool
  private readonly evaluating: InstancePool
  private readonly long = new LongEvaluations(() => this.evaluating.hasWaiters)
  private readonly needs = new WeakMap<Analysis, Needs>()
  private readonly zoneFiles = new LRUCache<string, Readonly<{ file?: Uint8Array }>>({ max: ZONE_FILES })
  private readonly versions: CatalogVersions
  /** A warm-up that waited for an instance would make the pool start another. */
  private readonly oneAtATime = pLimit(1)

  constructor(
    private readonly catalog: Catalog,
    thread: InstanceOptions,
  ) {
    this.versions = new CatalogVersions(catalog)
    const snapshot = (): CatalogSnapshot => this.versions.shared.snapshot
    this.analysing = new InstancePool({ thread, snapshot, ...ANALYSING })
    this.evaluating = new InstancePool({ thread, snapshot, ...EVALUATING })
  }

  async start(): Promise<void> {
    const defaults = await this.analysing.use((instance) => instance.ask('defaults'))
    for (const setting of defaults) this.defaults.set(setting.name.toLowerCase(), setting)
    // Whatever goes wrong here goes wrong again for the first query, which has someone to tell.
    void Promise.allSettled([this.oneAtATime(() => this.warmUp())])
  }

  defineSystemTables(tables: readonly TableDefinition[]): void {
    this.versions.defineSystemTables(tables)
    void Promise.allSettled([this.oneAtATime(() => this.warmUp())])
  }

  async analyse(sql: string, parameterTypes: readonly number[], caller: Caller): Promise<Analysis> {
    const { context, events } = caller
    const { snapshot, plans } = await this.versions.for(caller)
    return plans.find(sql, parameterTypes, context, async () => {
      const { analysis, needs, notices } = await this.analysing.use(
        (instance) => instance.ask('analyse', sql, parameterTypes, context),
        caller.signal,
        snapshot,
      )
      this.needs.set(analysis, needs)
      // A query without a plan is parsed again where it runs, and gives its notices there.
      if ('plan' in analysis) for (const notice of notices) events.notice(notice)
      return analysis
    })
  }

  async checkPrivileges(analysis: Analysis, caller: Caller): Promise<void> {
    const { role } = caller.context
    const needs = this.needs.get(analysis)
    if (!needs) throw new SqlError('internal_error', 'the query was not analysed by this PostgreSQL')
    if (needs.permissions.length === 0 && needs.functionOids.length === 0) return
    // A view has its owner's rights, whoever reads it.
    const borrowsRights = needs.permissions.some(({ asRole }) => asRole > FIRST_ROLE.id)
    if (!borrowsRights && (await this.findRole(role, caller.catalog))?.superuser) return
    const { snapshot, permitted } = await this.versions.for(caller)
    if (permitted.get(analysis)?.has(role)) return
    await this.analysing.use((instance) => instance.ask('checkPrivileges', needs, role), caller.signal, snapshot)
    permitted.set(analysis, (permitted.get(analysis) ?? new Set<string>()).add(role))
  }

  evaluate(evaluation: Evaluation, caller: Caller): RowStream {
    return evaluateOn({ pool: this.evaluating, long: this.long, versions: this.versions }, evaluation, caller)
  }

  async dryRun(sql: string, caller: Caller): Promise<DryRun> {
    const { context, signal, catalog } = caller
    const basis = await catalog.list()
    const { snapshot } = await this.versions.for(caller)
    return {
      basis,
      ...(await this.evaluating.use((instance) => instance.ask('dryRun', sql, context), signal, snapshot)),
    }
  }

  async checkSetting(name: string, value: string, context: SessionContext, catalog?: Catalog): Promise<Setting> {
    const snapshot = catalog && (await this.versions.of(catalog)).snapshot
    const shown = await this.analysing.use(
      (instance) => instance.ask('checkSetting', name, value, context),
      undefined,
      snapshot,
    )
    return { name, description: '', ...this.defaults.get(name.toLowerCase()), value: shown }
  }

  async findRole(name: string, catalog = this.catalog): Promise<RoleAttributes | undefined> {
    if (name === FIRST_ROLE.name) return { superuser: true }
    const { roles, snapshot } = await this.versions.of(catalog)
    if (!roles.has(name)) {
      const superuser = await this.analysing.use((instance) => instance.ask('isSuperuser', name), undefined, snapshot)
      if (superuser !== undefined) roles.set(name, { superuser })
    }
    return roles.get(name)
  }

  async readZoneFile(timeZone: string): Promise<Uint8Array | undefined> {
    const known = this.zoneFiles.get(timeZone)
    if (known) return known.file
    const file = await this.analysing.use((instance) => instance.ask('readZoneFile', timeZone))
    this.zoneFiles.set(timeZone, { file })
    return file
  }

  async close(): Promise<void> {
    await Promise.all([this.analysing.close(), this.evaluating.close()])
  }

  private async warmUp(): Promise<void> {
    await this.versions.of(this.catalog)
    await Promise.all([this.analysing, this.evaluating].map((pool) => pool.use((instance) => instance.ask('ping'))))
  }
}

import { icebergTable, type PathTable, pathVersionOf } from '../../iceberg/index.js'
import type { MetastoreLog } from '../../metastore/index.js'
import { mapConcurrently, type Storage } from '../../storage/index.js'
import { type DiscoveredWarehouse, discoveredWarehouse } from './discovered-warehouse.js'
import { type DiscoveredTable, examineTable } from './examine-table.js'
import { findTables, pathWithin } from './layout.js'
import { icebergSource } from './table-source.js'

/** The result of a discovery is not served if it began longer ago than this. */
export const MAX_AGE_MS = 1800
/** From this age on the next discovery runs in the background, so that a busy gateway does not wait for it. */
export const REFRESH_AGE_MS = 900

/** Discovers the tables of a warehouse, and keeps the result recent. `discover` shows the steps. */
export class DiscoveryCache {
  private latest: Readonly<{ begun: number; result: DiscoveredWarehouse }> | undefined
  private running: Promise<void> | undefined
  private invalidated = Number.NEGATIVE_INFINITY
  /** By path: table versions that the running discovery may have missed. */
  private readonly missed = new Map<string, PathTable>()

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
    private readonly log: MetastoreLog,
  ) {}

  async recent(): Promise<DiscoveredWarehouse> {
    const now = performance.now()
    const oldestAllowed = Math.max(now - MAX_AGE_MS, this.invalidated)
    while (!this.latest || this.latest.begun < oldestAllowed) await this.refresh()
    // A failure in the background is met again by the first caller who has to wait.
    if (this.latest.begun < now - REFRESH_AGE_MS) this.refresh().catch(() => undefined)
    return this.latest.result
  }

  /** A recent result that has the newest version of the metastore. */
  async fresh(): Promise<DiscoveredWarehouse> {
    if ((await this.log.newest()) !== this.latest?.result.version) this.invalidate()
    return this.recent()
  }

  invalidate(): void {
    this.invalidated = performance.now()
  }

  async idle(): Promise<void> {
    await this.running?.catch(() => undefined)
  }

  /** Shows a newer version of one table at once, without examining the others again. */
  showVersion(version: PathTable): void {
    const path = pathWithin(this.warehouse, version.root)
    if (this.running) this.missed.set(path, version)
    const table = this.latest?.result.discovered.get(path)
    if (!this.latest || !table) return
    const { begun, result } = this.latest
    const discovered = new Map(result.discovered).set(path, this.newerOf(table, version))
    this.latest = { begun, result: discoveredWarehouse({ ...result, discovered }, result) }
  }

  private newerOf(table: DiscoveredTable, version: PathTable | undefined): DiscoveredTable {
    if (!version || table.kind !== 'read' || table.source.kind !== 'iceberg') return table
    const { root, file, metadata } = version
    const uuid = metadata['table-uuid'] ?? undefined
    const isNewer = (pathVersionOf(file.location) ?? 0) > (pathVersionOf(table.source.file.location) ?? 0)
    if (!isNewer || (table.uuid ?? uuid) !== uuid) return table
    const { definition } = icebergTable({ storage: this.storage, name: table.name, root, metadata })
    return { ...table, source: icebergSource(this.storage, root, file), definition, uuid }
  }

  private refresh(): Promise<void> {
    this.running ??= this.discover().finally(() => {
      this.running = undefined
      this.missed.clear()
    })
    return this.running
  }

  /** Begins again if the metastore changes meanwhile, since half of a transaction might have been seen. */
  private async discover(): Promise<void> {
    const { storage, warehouse, log } = this
    const begun = performance.now()
    const version = await log.newest()
    const layout = await findTables(storage, warehouse)
    const examined = await mapConcurrently(layout.tables, ({ name, location }) => {
      const path = pathWithin(warehouse, location.root)
      return examineTable(storage, { path, name, location }, this.latest?.result.discovered.get(path))
    })
    if ((await log.newest()) !== version) return this.discover()
    const discovered = new Map(
      examined.flatMap((one) => (one ? [[one.path, this.newerOf(one, this.missed.get(one.path))] as const] : [])),
    )
    const result = discoveredWarehouse({ schemaFolders: layout.schemas, discovered, version }, this.latest?.result)
    this.latest = { begun, result }
  }
}

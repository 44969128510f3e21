import { Spool } from '../../postgres/embedded/index.js'

/** The number of rows that a change affected, and those that its RETURNING gave. */
export type ChangeResult = Readonly<{ count: number; returned: Spool }>

/** A change is complete before the client sees a row of it, so RETURNING's rows are put aside. */
export async function returning(change: (returned: Spool) => Promise<number>): Promise<ChangeResult> {
  const returned = new Spool()
  try {
    return { count: await change(returned), returned }
  } catch (error) {
    returned.close()
    throw error
  }
}

// Numerics that share a column or a CASE. Each keeps its own scale.
import { TYPES } from '../../../common/types/index.js'
import { aligned, type DecimalValue, decimal, displayOf, largest } from '../numeric-forms.js'
import { mapOperands, packed, sharing, typeSql } from '../packing.js'
import type { EngineValue } from '../value.js'
import { estimateOf, isSmallEnough } from './estimates.js'
import { formulaOf, numericText, textOf } from './text.js'

/** The values in one form, with the same parts. If one is packed, all are. */
export function inOneForm(values: readonly EngineValue[]): EngineValue[] {
  if (values.length === 1) return [...values]
  const decimals = aligned(values)
  if (decimals) return withDisplays(values as readonly DecimalValue[], decimals)
  const hasFormula = values.some(({ formula }) => formula)
  return hasFormula && isSmallEnough(values.map(formulaOf))
    ? asChoices(values)
    : values.map((value) => numericText(textOf(value)))
}

const asStruct = (value: EngineValue): EngineValue => ({ ...value, struct: packed(value) })

function withDisplays(values: readonly DecimalValue[], decimals: DecimalValue[]): EngineValue[] {
  const { form, magnitude } = decimals[0] as DecimalValue
  const shown = values.filter(({ constant }) => constant !== null)
  if (shown.every((value) => !value.display && value.form.scale === form.scale)) return decimals
  const most = Math.max(form.scale, largest(shown.map((value) => displayOf(value).most)))
  const displayed = (value: DecimalValue): EngineValue => ({
    ...decimal(value.sql, form.width, form.scale, magnitude),
    display: { sql: displayOf(value).sql, most },
  })
  if (!values.some(({ struct }) => struct)) return values.map(displayed)
  return values.map((value) => asStruct(sharing([value], ([own]) => displayed(own))))
}

/** One formula serves all the values: it chooses among theirs, and each gives nulls for the operands of the others. */
function asChoices(values: readonly EngineValue[]): EngineValue[] {
  const estimates = values.map(estimateOf)
  const error = largest(estimates.map((estimate) => estimate.error))
  const form = { kind: 'estimate', error, reach: largest(estimates.map(({ reach }) => reach)) } as const
  const greatest = largest(estimates.map((estimate) => estimate.magnitude ?? Infinity))
  const magnitude = Number.isFinite(greatest) ? greatest : undefined
  const absent = values.map((value) => mapOperands(formulaOf(value), (_, holder) => `CAST(NULL AS ${typeSql(holder)})`))
  const chosen = (value: EngineValue, index: number): EngineValue => {
    const args = [{ sql: String(index), type: TYPES.int4 }, ...absent.with(index, formulaOf(value))]
    return { sql: estimateOf(value).sql, type: TYPES.numeric, form, magnitude, formula: { name: 'choice', args } }
  }
  return values.map((value, index) => asStruct(sharing([value], ([own]) => chosen(own, index))))
}

import type {
  BigIntFilterModel,
  ColDef,
  DateFilterModel,
  ICombinedSimpleModel,
  IGetRowsParams,
  IMultiFilterModel,
  NumberFilterModel,
  SetFilterModel,
  TextFilterModel,
} from 'ag-grid-community';
import { fromAgGrid } from 'mongoose-api-query/client';

interface Row {
  name: string;
  lair: { city: string };
}
type Simple = TextFilterModel | NumberFilterModel | BigIntFilterModel | DateFilterModel;

declare const params: IGetRowsParams<Row>;
declare const columns: ColDef<Row>[];
declare const name: Simple | ICombinedSimpleModel<Simple> | SetFilterModel | IMultiFilterModel;

fromAgGrid(params, { columns });
fromAgGrid({ startRow: 0, endRow: 100, filterModel: { name } });
// @ts-expect-error A block needs its end.
fromAgGrid({ startRow: 0 });

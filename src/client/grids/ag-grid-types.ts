// The parts of AG Grid's types that the adapter reads, so that the package does not need the grid.

/** A column's entry in the filter model, or one of its conditions. */
export interface AgGridFilter {
  filterType?: string | undefined;
  type?: string | null | undefined;
  filter?: unknown;
  filterTo?: unknown;
  dateFrom?: string | null | undefined;
  dateTo?: string | null | undefined;
  operator?: string | undefined;
  conditions?: readonly AgGridFilter[] | undefined;
  /** Of a set filter. */
  values?: readonly (string | null)[] | undefined;
  /** Of a multi filter. */
  filterModels?: readonly (AgGridFilter | null)[] | null | undefined;
}

/** A column definition. */
export interface AgGridColumn {
  colId?: string | undefined;
  field?: string | undefined;
  cellDataType?: boolean | string | undefined;
  filterParams?: unknown;
}

/** What the infinite row model passes to `getRows`. */
export interface AgGridParams {
  startRow: number;
  /** The first row after the block. */
  endRow: number;
  sortModel?: readonly { colId: string; sort: string; type?: string | undefined }[] | undefined;
  filterModel?: Readonly<Record<string, AgGridFilter | null | undefined>> | null | undefined;
  api?:
    | {
        isModuleRegistered?(name: 'ColumnApiModule'): boolean;
        getColumnDef(id: string): AgGridColumn | null;
      }
    | undefined;
}

export interface AgGridOptions {
  /** Columns to use in place of those that `params.api` gives, found by `colId` or else `field`. */
  columns?: readonly AgGridColumn[] | undefined;
}

/** The `filterParams` that change which rows pass. The filter model does not hold them. */
export interface FilterSettings {
  caseSensitive?: boolean;
  inRangeInclusive?: boolean;
  includeBlanksInEquals?: boolean;
  includeBlanksInNotEqual?: boolean;
  includeBlanksInLessThan?: boolean;
  includeBlanksInGreaterThan?: boolean;
  includeBlanksInRange?: boolean;
  /** Of a multi filter. */
  filters?: readonly { filterParams?: FilterSettings }[];
}

/** What a filter needs to know of its column. */
export interface Column {
  id: string;
  path: string;
  dataType: AgGridColumn['cellDataType'];
  settings: FilterSettings;
}

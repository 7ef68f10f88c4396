import DownloadIcon from '@mui/icons-material/GetApp';
import {
  Admin,
  AutocompleteInput,
  BooleanField,
  BooleanInput,
  BulkDeleteButton,
  BulkUpdateButton,
  Button,
  Create,
  CreateButton,
  DataTable,
  Edit,
  Layout,
  List,
  NumberInput,
  ReferenceField,
  ReferenceInput,
  Resource,
  SearchInput,
  SelectInput,
  SimpleForm,
  TextInput,
  TopToolbar,
  useListContext,
  useNotify,
  useRedirect,
} from 'react-admin';
import { createRoot } from 'react-dom/client';
import { dataProvider, downloadCsv } from './requests';

const STATUSES = ['active', 'inactive', 'captured', 'escaped'].map((id) => ({ id, name: id }));

const BY_NAME = { field: 'name', order: 'ASC' };

const FILTERS = [
  <SearchInput key="q" source="q" alwaysOn />,
  <SelectInput key="status" source="status" choices={STATUSES} alwaysOn />,
  <NumberInput key="age" source="age_gte" label="Age from" alwaysOn />,
];

const BULK_ACTIONS = (
  <>
    <BulkUpdateButton label="Capture" data={{ status: 'captured' }} mutationMode="pessimistic" />
    <BulkDeleteButton mutationMode="pessimistic" />
  </>
);

function ExportButton(params) {
  const list = useListContext();
  const notify = useNotify();
  const save = () =>
    downloadCsv(list, params).catch(({ message }) => notify(message, { type: 'error' }));
  return (
    <Button label="Export" onClick={save}>
      <DownloadIcon />
    </Button>
  );
}

const NamedList = ({ buttons, ...props }) => (
  <List
    sort={BY_NAME}
    actions={<TopToolbar>{buttons}</TopToolbar>}
    queryOptions={{ retry: false }}
    error={<p style={{ margin: 16 }}>The list could not be loaded.</p>}
    {...props}
  />
);

const MONSTER_BUTTONS = (
  <>
    <CreateButton />
    <ExportButton
      fields="name,age,status,lair.city,eats_humans,keeper.name,-keeper._id"
      embed="keeper"
    />
  </>
);

const MonsterList = () => (
  <NamedList filters={FILTERS} buttons={MONSTER_BUTTONS}>
    <DataTable bulkActionButtons={BULK_ACTIONS}>
      <DataTable.Col source="name" />
      <DataTable.NumberCol source="age" />
      <DataTable.Col source="status" />
      <DataTable.Col source="lair.city" label="City" />
      <DataTable.Col source="eats_humans" field={BooleanField} />
      <DataTable.Col source="keeper.name" label="Keeper">
        <ReferenceField source="keeper" reference="keepers" link={false} />
      </DataTable.Col>
    </DataTable>
  </NamedList>
);

const MonsterForm = () => (
  <SimpleForm warnWhenUnsavedChanges>
    <TextInput source="name" />
    <NumberInput source="age" />
    <SelectInput source="status" choices={STATUSES} />
    <TextInput source="lair.city" label="City" />
    <BooleanInput source="eats_humans" />
    <ReferenceInput source="keeper" reference="keepers" sort={BY_NAME}>
      <AutocompleteInput />
    </ReferenceInput>
  </SimpleForm>
);

// Only a pessimistic form waits for the server, and so can show a validator's message on its field.
function MonsterEdit() {
  const notify = useNotify();
  const redirect = useRedirect();
  // By default, any failure to load is told as a missing record.
  function onError({ message }) {
    notify(message, { type: 'error' });
    redirect('list', 'monsters');
  }
  return (
    <Edit mutationMode="pessimistic" queryOptions={{ onError }}>
      <MonsterForm />
    </Edit>
  );
}

const MonsterCreate = () => (
  <Create redirect="list">
    <MonsterForm />
  </Create>
);

const KeeperList = () => (
  <NamedList buttons={<ExportButton fields="name,city" />}>
    <DataTable bulkActionButtons={false} rowClick={false}>
      <DataTable.Col source="name" />
      <DataTable.Col source="city" />
    </DataTable>
  </NamedList>
);

// The default layout grows as wide as its table. This one fits, and a phone gets three columns.
const FITTED = {
  minWidth: 0,
  '& .RaLayout-content': { minWidth: 0 },
  '& td': { overflowWrap: 'anywhere' },
  '@media (max-width: 899px)': {
    '& tr > :nth-of-type(n + 5)': { display: 'none' },
    // Room to scroll the pager clear of the floating Create button.
    '& .list-page': { paddingBottom: 10 },
  },
};

const FittedLayout = (props) => <Layout {...props} sx={FITTED} />;

createRoot(document.getElementById('root')).render(
  <Admin dataProvider={dataProvider} layout={FittedLayout} disableTelemetry>
    <Resource name="monsters" list={MonsterList} edit={MonsterEdit} create={MonsterCreate} />
    <Resource name="keepers" list={KeeperList} />
  </Admin>,
);

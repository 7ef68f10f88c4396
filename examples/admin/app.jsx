import simpleRestProvider from 'ra-data-simple-rest';
import {
  Admin,
  AutocompleteInput,
  BooleanField,
  BooleanInput,
  BulkDeleteButton,
  BulkUpdateButton,
  Create,
  DataTable,
  Edit,
  List,
  NumberInput,
  ReferenceField,
  ReferenceInput,
  Resource,
  SearchInput,
  SelectInput,
  SimpleForm,
  TextInput,
} from 'react-admin';
import { createRoot } from 'react-dom/client';

const STATUSES = ['active', 'inactive', 'captured', 'escaped'].map((id) => ({ id, name: id }));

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

const MonsterList = () => (
  <List filters={FILTERS} sort={{ field: 'name', order: 'ASC' }}>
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
  </List>
);

const MonsterForm = () => (
  <SimpleForm>
    <TextInput source="name" />
    <NumberInput source="age" />
    <SelectInput source="status" choices={STATUSES} />
    <TextInput source="lair.city" label="City" />
    <BooleanInput source="eats_humans" />
    <ReferenceInput source="keeper" reference="keepers">
      <AutocompleteInput />
    </ReferenceInput>
  </SimpleForm>
);

// Only a pessimistic form waits for the server, and so can show a validator's message on its field.
const MonsterEdit = () => (
  <Edit mutationMode="pessimistic">
    <MonsterForm />
  </Edit>
);

const MonsterCreate = () => (
  <Create redirect="list">
    <MonsterForm />
  </Create>
);

const KeeperList = () => (
  <List>
    <DataTable bulkActionButtons={false} rowClick={false}>
      <DataTable.Col source="name" />
      <DataTable.Col source="city" />
    </DataTable>
  </List>
);

createRoot(document.getElementById('root')).render(
  <Admin dataProvider={simpleRestProvider(globalThis.API_URL)} disableTelemetry>
    <Resource name="monsters" list={MonsterList} edit={MonsterEdit} create={MonsterCreate} />
    <Resource name="keepers" list={KeeperList} />
  </Admin>,
);

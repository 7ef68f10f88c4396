// The URLs that the example suggests. A test requests each one, so none can go stale.
const SAMPLES = [
  {
    about: 'A boolean, a range and a sort',
    url: '/monsters?eats_humans=y&age={gte}30{lt}50&sort_by=name,desc&fields=name,eats_humans,age',
  },
  { about: 'Part of a name, in any letter case', url: '/monsters?name=purple&fields=name,bio' },
  {
    about: 'Every one of several tags',
    url: '/monsters?tags[all]=winged,nocturnal&fields=name,tags',
  },
  {
    about: 'One array element that meets two conditions',
    url: '/monsters?foods[some][vegetarian]=y&foods[some][calories][gt]=100&fields=name,foods',
  },
  {
    about: 'Born in the 1990s',
    url: '/monsters?born[between]=1990,1999&sort_by=born&fields=name,born',
  },
  {
    about: 'Within 25 km of Oslo, nearest first',
    url: '/monsters?spot[near]=59.91,10.75,25km&fields=name,spot.coordinates,lair.city',
  },
  {
    about: 'Either of two conditions',
    url: '/monsters?or[0][status]=escaped&or[1][bounty][gt]=4500&fields=name,status,bounty',
  },
  {
    about: 'The second page, oldest first',
    url: '/monsters?sort_by=-age&per_page=5&page=2&fields=name,age',
  },
  {
    about: "By the keeper's city, then by the number of tags",
    url: '/monsters?sort_by=keeper.city,-tags.length&populate=keeper&fields=name,tags,keeper.city',
  },
  {
    about: 'A date as people write it',
    url: '/monsters?born[gte]=March+1,+2010&sort_by=born&fields=name,born',
  },
  {
    about: 'Medians by decade of age, with no gaps',
    url: '/monsters?group_by=age:10:fill&aggregate=count,median(weight)',
  },
  { about: 'Words anywhere in the name or bio', url: '/monsters?q=baron+mildew&fields=name,bio' },
  {
    about: 'A few fields',
    url: '/monsters?fields=name,age&sort_by=age',
  },
  {
    about: 'Populated references',
    url: '/monsters?populate=keeper.guild&fields=name,keeper.name,keeper.guild.name',
  },
  {
    about: 'A filter through a reference',
    url: '/monsters?keeper.city=oslo&populate=keeper&fields=name,keeper.name,keeper.city',
  },
  {
    about: 'Value counts for a sidebar',
    url: '/monsters?age={lt}100&facets=status,tags,lair.country&fields=name,age,status,tags,lair.country',
  },
  {
    about: 'A report by year',
    url: '/monsters?born={gte}1990&group_by=born:year&aggregate=count,avg(weight)',
  },
  { about: 'Another model', url: '/keepers?city=oslo' },
  {
    about: 'Bad input: a 400 that says what was expected',
    url: '/monsters?age=old&wieght[gt]=100',
    status: 400,
  },
];

module.exports = { SAMPLES };

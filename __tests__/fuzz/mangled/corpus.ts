import { KEEPER, UUID } from './zoo';

const lines = (text) => text.trim().split(/\s*\n\s*/);

/** What most syntaxes spell alike. */
const CONTROLS = lines(`
  sort=-age,name&limit=2&page=2
  sort=tags,-born&offset=1
  sort=data.a
  sort=foods.0.name,counts.a
  fields=name,lair.city,foods.name,counts.a,data.a
  fields=-data.b,-rooms.hall.area,-_id
  fields=rooms,tree.twig,notes.a,spot
  facets=status,tags,born:year
  facets=keeper.name&keeper.name=Al
  group_by=keeper.name,keeper.mentor.name,status&aggregate=count,median(age)&sort=-keeper_name
  summary=count,sum(bounty),n:avg(age),values(tags),max(data.a)&limit=2
  group_by=status,born:year:fill&aggregate=count,sum(bounty)&having[count][lt]=9&having[born]={gte}1900&having[or][0][sum_bounty][gte]=0.5&having[or][1][status]=act
  aggregate=values(tags),first(data.a),avg(steps)&having[values_tags][some][ne]=x&having[first_data_a][exists]=true&having[not][avg(steps)]=1,2
  facets=data.a,foods.sides,counts.a
  group_by=status,born:month&aggregate=count,avg(age),max(born)&sort=-count
  group_by=foods.name,tags&aggregate=sum(foods.calories),distinct(keeper)
  group_by=seen:week,data.a,grid&aggregate=min(name),count(notes)
  group_by=born:6h:fill,age:2.5&aggregate=n:count,median(age),p90(born),stddev(bounty),values(tags)
  group_by=data.a:10:fill,seen:15m&aggregate=first(name),last(foods.name),variance(steps),p1(data.a)
  sort=keeper.mentor.age:nullslast,-tags.length,status:declared&fields=name,tags:-1,foods:2
  aggregate=sum(bounty),avg(steps),min(counts.a),distinct(rooms.hall.uses)
`);

const POPULATE = lines(`
  populate=keeper.mentor,friends&fields=name,keeper.name
  populate=keeper.beasts,foods.cook
`);

/** Valid requests, which between them use every feature of each syntax. */
export const CORPUS = {
  native: [
    ...CONTROLS,
    ...POPULATE,
    ...lines(String.raw`
      name=gloop,"a, b"&status=act&title={not}x
      name={exact}Gloop&email={ends}.COM&lair.city[starts]=o
      name={regex}/^g[a-z]+(p|q){1,2}$/i
      tags[regex]=w.n\w*&data.a={regex}^t.o
      age={gte}3{lt}50&legs=<ne>2&weight[between]=0.5,1e3
      age={mod}10,2&steps={mod}7,1&bounty={mod}2,0
      steps={gt}4611686018427387904&bounty={lte}2.25&tame=y
      born=2020-03&seen={between}1970-01-01,now-7d
      born={lt}2024-03-01T12:00:00.5%2B01:00&seen[gte]=startOfWeek-1y&since=today
      chip=${UUID}&id={nin}${KEEPER}&keeper=${KEEPER}
      code=1,x&photo={exists}true&lair={exists}y&weight={ne}null
      tags={all}winged,shy&scores={size}2&grid.0.1={gt}1&grid={lt}5
      foods[some][name]=kale&foods[some][calories][lt]=30
      scores[some][gt]=1&scores[some][not][mod]=2,0&notes[some][a]=x
      foods[some][or][0][sides][some][starts]=s&foods[some][or][1][cook.name]=ann
      counts.a={gte}1&rooms[hall][area]=1&rooms.hall.uses=sl&tree.twig.leaf=1
      data.a=1&data[b][c]={contains}x&notes={gt}0&data={nin}true,text
      or[0][name]=kale&or[1][age]={lt}5&or[1][not][tags]=shy
      and[0][or][0][tame]=n&and[1][not][born][gt]=2021
      latlon={near}59.9,10.7,150
      spot={near}59.9,10.7,500km&sort_by=name,desc
      spot={within}58,4,62,12&latlon[within]=-25,170,70,-165
      not[spot][within]=-90,-180,90,180
      keeper.name=ann&keeper.mentor.age={exists}false&friends.age={gt}1{lt}99
      keeper.beasts[some][age]=30&friends[some][name]=bo
      q=gloop "baron mildew"&per_page=3&api_key=1
      name={iexact}gloop,José&tags={isempty}no&data.a[isnull]=y&perPage=2&coffee=1
      born={between}March 1, 2020,endOfYear&seen=2020-W10,Sun, 01 Mar 2020 12:00:00 GMT
      tags.length={gt}1&keeper.beasts.length=1,2&spot={within}58,4,63,9,58,13
      age[in][]=30&age[in][]=31&status=active&status=escaped
    `),
  ],
  comparison: [
    ...CONTROLS,
    ...POPULATE,
    ...lines(String.raw`
      age>=30&status!=active,inactive&!email&born&weight<1e3
      name=/^g.*p$/i&tags!=/shy/&data.a=string(1),number(2),date(2020),null
      tags:all=winged,shy&scores:size=2&data:type=string&age:mod=2,1
      born>2020-01-01&steps<=9&bounty=1.25&chip=${UUID}&tame=true
      keeper.name='Ann'&counts[a]=>1&$text=gloop&omit=data
      filter={"$or":[{"age":{"$lt":5}},{"tags":{"$all":["winged","shy"]}}]}
      filter={"$nor":[{"name":{"$regex":"^G.o","$options":"i"}}],"age":{"$not":{"$in":[1,null]}}}
      filter={"foods":{"$elemMatch":{"name":"kale","calories":{"$gte":1}}},"scores":[1,10]}
      filter={"scores":{"$elemMatch":{"$gt":1,"$not":{"$mod":[2,1]}}},"data":{"$type":[2,"array"]}}
      filter={"$and":[{"$text":{"$search":"gloop"}},{"grid":{"$size":2,"$exists":true}}]}
      filter={"notes":{"$all":[{"$elemMatch":{"a":{"$ne":"x"}}}]},"friends.age":{"$nin":[3]}}
      filter[$or][0][age][$in][]=3&filter[$or][1][name]=x&fields={"foods":{"$elemMatch":{"name":"kale"}},"tags":{"$slice":[0,1]}}
      fields={"name":1,"_id":0}&populate=keeper:mentor,friends.name
    `),
  ],
  suffix: [
    ...[...CONTROLS, ...POPULATE].map((url) => url.replace(/^|&/g, '$&__')),
    ...lines(String.raw`
      age__lte=45&tags__in=winged,shy&name__isw=g&tame=true
      name__re=^G.%2Bp$&tags__irein=w.n,^s&email__co=@
      scores__eqa=1,10&tags__all=winged,shy&grid__nin=7,8
      born__gte=2020-02-01&seen__lt=now&bounty__ne=1.25&steps__gt=5
      data.a__exists=true&counts[a]__eq=1&chip=${UUID}&notes__eqa=1,x
      keeper.name__swin=A,B&foods.calories__gt=1&__q=gloop
      tags=winged&tags=shy&code__in=1,x
    `),
  ],
  rql: [
    ...CONTROLS,
    ...POPULATE,
    ...lines(String.raw`
      q=and(gt(age,18),or(eq(status,active),not(in(age,1,2))),sort(-age),select(name),limit(0,10))
      q=matches(name,^g.*p,i),out(tags,(a,b)),ne(keeper,null)
      q=eq(name,glob:G*p?)|eq(data/a,number:1)|eq(email,re:^b.a)
      q=contains(foods,and(eq(name,kale),lt(calories,5))),excludes(tags,x)
      q=ge(born,epoch:0),le(seen,date:2030-01-01),eq(tame,boolean:true)
      q=text(gloop),eq(scores,(1,10)),eq((lair,city),'Oslo')
      q=(steps>5%26bounty=le=2.5)|keeper.name=Ann|chip=${UUID}
      q=contains(friends,eq(name,string:B%256F)),contains(notes,eq(a,x))
      age=gt=5&sort(name)&status=active
    `),
  ],
  'json-server': [
    ...CONTROLS.map((url) =>
      url.replace(/\b(sort|limit|page)=/g, '_$1=').replace('offset', '_start'),
    ),
    ...lines(String.raw`
      _start=1&_end=3&_sort=age,keeper.name&_order=DESC,asc&_embed=keeper
      age_gte=3&age_lte=50&status_ne=active&name_like=o&name_like=(&q=gloop
      id=${KEEPER}&id=${KEEPER}&lair.city=Oslo&keeper&born_lt=2021&data.a_gte=1
    `),
  ],
  'simple-rest': [
    ...CONTROLS,
    ...lines(String.raw`
      range=[0,2]&sort=["age","DESC"]&embed=["keeper","friends"]&filter={}
      filter={"age_gte":3,"name_like":["o","("],"lair":{"city":"Oslo"},"keeper":null,"q":"gloop"}
      filter={"id":[],"tame":true,"tags_ne":["a"],"data":{"a_lte":1}}&status=active
    `),
  ],
  crud: [
    ...CONTROLS,
    ...lines(String.raw`
      filter=age||$gt||3&or=name||$contL||mildew&sort=age,DESC&join=keeper||name&limit=2&page=2
      filter=born||$between||2020-01-01,2021-01-01&filter=keeper||$notnull
      filter[0]=tags||$inL||WINGED,shy&filter[1]=data.a||$eq||"1"&cache=0
      or=steps||$lte||5&or=bounty||$notin||1.25,2&or=chip||$eq||${UUID}
      filter=keeper.name||$starts||A&join=keeper.mentor&join=friends&q=gloop
      s={"$or":[{"age":{"$between":[30,40]}},{"keeper":{"$isnull":true}}]}
      s={"$not":[{"name":{"$or":{"$ends":"p","$excl":"x"}}}],"scores":[1,2],"tame":true}
      s={"$and":[{"foods.calories":{"$gte":1,"$ne":null}},{"counts.a":{"$in":[1]}}]}
    `),
  ],
};

import { and, count, desc, eq, exists, inArray, not, or, sql } from 'drizzle-orm';
import { boolean, integer, pgTable, primaryKey, text, timestamp, unique, uuid } from 'drizzle-orm/pg-core';
import { connectionTypeDefs, createLayer } from '../../src/index.js';
import { relations, relationsOption } from '../support/drizzle.js';
import { PAGING, schemaOf } from '../support/graphql.js';

export const TRACKER_SCRIPT = `
  create table users (id int primary key, login text not null unique);
  create table repositories (id int primary key, owner_id int not null references users, name text not null,
                             is_private boolean not null, unique (owner_id, name));
  create table issues (id int primary key, repository_id int not null references repositories, number int not null,
                       author_id int references users, title text not null, state text not null,
                       unique (repository_id, number));
  create table labels (id int primary key, repository_id int not null references repositories, name text not null);
  create table issue_labels (issue_id int references issues, label_id int references labels,
                             primary key (issue_id, label_id));
  create table comments (id int primary key, issue_id int not null references issues,
                         author_id int references users, body text not null, created_at timestamptz not null);
  create table label_events (id uuid primary key, issue_id int not null references issues,
                             label_id int not null references labels, created_at timestamptz not null);
  create table close_events (issue_id int references issues, round int, actor_id int references users,
                             created_at timestamptz not null, primary key (issue_id, round));
  create table reactions (issue_id int references issues, user_id int references users, content text,
                          primary key (issue_id, user_id, content));

  insert into users values (1, 'fern'), (2, 'moss'), (3, 'sedge');
  insert into repositories values (1, 1, 'garden', false), (2, 2, 'garden', false), (3, 2, 'cellar', true);
  insert into issues
  select n, n % 3 + 1, (n + 2) / 3, nullif(n % 4, 0), repeat('leak ', n % 5) || 'in the pump', (array['OPEN', 'CLOSED'])[n % 2 + 1]
  from generate_series(1, 18) n;
  insert into labels select n, n % 3 + 1, (array['bug', 'docs', 'help'])[(n + 2) / 3] from generate_series(1, 9) n;
  insert into issue_labels
  select i.id, l.id from issues i join labels l using (repository_id) where (i.number + l.id) % 4 > 0;
  insert into comments
  select n, n % 18 + 1, nullif(n % 4, 0), 'Comment ' || n, '2025-01-01Z'::timestamptz + n % 5 * interval '1 microsecond'
  from generate_series(1, 70) n;
  insert into label_events
  select md5(issue_id || ':' || label_id)::uuid, issue_id, label_id, '2025-01-01Z'::timestamptz + label_id % 2 * interval '1 microsecond'
  from issue_labels;
  insert into close_events
  select id, round, round, '2025-01-01Z'::timestamptz + interval '1 microsecond' from issues, generate_series(1, 2) round
  where state = 'CLOSED';
  insert into reactions
  select i.id, u.id, content from issues i, users u, unnest(array['HEART', 'ROCKET']) content
  where (i.number * u.id + length(content)) % 3 > 0 and i.number < 6`;

const id = () => integer('id').primaryKey();
const to = (table, name) => integer(name).references(() => table.id);
const createdAt = () => timestamp('created_at', { withTimezone: true }).notNull();

const users = pgTable('users', { id: id(), login: text().notNull().unique() });
const repositories = pgTable(
  'repositories',
  { id: id(), ownerId: to(users, 'owner_id'), name: text().notNull(), isPrivate: boolean('is_private').notNull() },
  (t) => [unique().on(t.ownerId, t.name)],
);
const issues = pgTable(
  'issues',
  {
    id: id(),
    repositoryId: to(repositories, 'repository_id'),
    number: integer().notNull(),
    authorId: to(users, 'author_id'),
    title: text().notNull(),
    state: text().notNull(),
  },
  (t) => [unique().on(t.repositoryId, t.number)],
);
const labels = pgTable('labels', { id: id(), repositoryId: to(repositories, 'repository_id'), name: text().notNull() });
const issueLabels = pgTable(
  'issue_labels',
  { issueId: to(issues, 'issue_id'), labelId: to(labels, 'label_id') },
  (t) => [primaryKey({ columns: [t.issueId, t.labelId] })],
);
const comments = pgTable('comments', {
  id: id(),
  issueId: to(issues, 'issue_id'),
  authorId: to(users, 'author_id'),
  body: text().notNull(),
  createdAt: createdAt(),
});
const labelEvents = pgTable('label_events', {
  id: uuid().primaryKey(),
  issueId: to(issues, 'issue_id'),
  labelId: to(labels, 'label_id'),
  createdAt: createdAt(),
});
const closeEvents = pgTable(
  'close_events',
  { issueId: to(issues, 'issue_id'), round: integer(), actorId: to(users, 'actor_id'), createdAt: createdAt() },
  (t) => [primaryKey({ columns: [t.issueId, t.round] })],
);
const reactions = pgTable(
  'reactions',
  { issueId: to(issues, 'issue_id'), userId: to(users, 'user_id'), content: text() },
  (t) => [primaryKey({ columns: [t.issueId, t.userId, t.content] })],
);

const by = (field, target) => ({ fields: [field], references: [target.id] });
const schema = {
  users: relations(users, ({ many }) => ({ repositories: many(repositories), issues: many(issues) })),
  repositories: relations(repositories, ({ one }) => ({ owner: one(users, by(repositories.ownerId, users)) })),
  issues: relations(issues, ({ one, many }) => ({
    repository: one(repositories, by(issues.repositoryId, repositories)),
    author: one(users, by(issues.authorId, users)),
    labels: many(issueLabels),
  })),
  issueLabels: relations(issueLabels, ({ one }) => ({
    issue: one(issues, by(issueLabels.issueId, issues)),
    label: one(labels, by(issueLabels.labelId, labels)),
  })),
};

const typeDefs = [
  `interface Node { id: ID! }
   type Query {
     node(id: ID!): Node
     viewer: User
     user(login: String!): User
     repository(owner: String!, name: String!): Repository
     search(query: String!, ${PAGING}): SearchConnection!
   }
   type User implements Node {
     id: ID!, login: String!, isViewer: Boolean!
     repositories(${PAGING}): RepositoryConnection!
     issues(${PAGING}): IssueConnection!
   }
   type Repository implements Node {
     id: ID!, name: String!, nameWithOwner: String!, owner: User!
     issue(number: Int!): Issue
     issues(states: [IssueState!], ${PAGING}): IssueConnection!
   }
   enum IssueState { OPEN, CLOSED }
   type Issue implements Node {
     id: ID!, number: Int!, title: String!, state: IssueState!, author: User, repository: Repository!
     labels(${PAGING}): LabelConnection!
     timelineItems(${PAGING}): TimelineItemConnection!
     reactionGroups: [ReactionGroup!]!
   }
   type Label implements Node { id: ID!, name: String!, issues(${PAGING}): IssueConnection! }
   union TimelineItem = IssueComment | LabeledEvent | ClosedEvent
   type IssueComment implements Node { id: ID!, body: String!, author: User }
   type LabeledEvent implements Node { id: ID!, label: Label! }
   type ClosedEvent implements Node { id: ID!, actor: User }
   type ReactionGroup { content: String!, total: Int!, viewerHasReacted: Boolean! }`,
  ...['Repository', 'Issue', 'Label', 'TimelineItem'].map((type) => connectionTypeDefs(type)),
  connectionTypeDefs('Issue', { name: 'Search', edgeFields: 'rank: Float!' }),
];

/** An issue tracker in the manner of GitHub's schema, with no hand-written resolver. The context is `{ userId }`. */
export function createTracker(db) {
  const idsOf = (table, where) => db.select({ id: table.id }).from(table).where(where);
  const isVisible = ({ userId }) => or(not(repositories.isPrivate), eq(repositories.ownerId, userId));
  // A scope does not pass to a row's children, which `node` reaches directly.
  const inRepository = (table) => (context) => inArray(table.repositoryId, idsOf(repositories, isVisible(context)));
  const inIssue = (table) => (context) => inArray(table.issueId, idsOf(issues, inRepository(issues)(context)));
  const groups = db
    .select({ issueId: reactions.issueId, content: reactions.content, total: count().as('total') })
    .from(reactions)
    .groupBy(reactions.issueId, reactions.content)
    .as('reaction_groups');

  const layer = createLayer({
    db,
    relations: relationsOption(schema),
    types: {
      User: users,
      Repository: { table: repositories, scope: isVisible },
      Issue: { table: issues, scope: inRepository(issues) },
      Label: { table: labels, scope: inRepository(labels) },
      IssueComment: { table: comments, scope: inIssue(comments) },
      LabeledEvent: { table: labelEvents, scope: inIssue(labelEvents) },
      ClosedEvent: { table: closeEvents, scope: inIssue(closeEvents) },
      ReactionGroup: { table: groups, key: [groups.issueId, groups.content] },
    },
  });

  const words = sql`to_tsvector('english', ${issues.title})`;
  const wanted = ({ query }) => sql`websearch_to_tsquery('english', ${query})`;
  const rank = (search) => sql`ts_rank(${words}, ${wanted(search)})`;

  const resolvers = {
    Query: {
      viewer: layer.one(users, { where: (_args, { userId }) => eq(users.id, userId) }),
      user: layer.one(users),
      repository: layer.one(repositories, {
        where: ({ owner, name }) =>
          and(eq(repositories.name, name), inArray(repositories.ownerId, idsOf(users, eq(users.login, owner)))),
      }),
      search: layer.connection(issues, {
        where: (args) => sql`${words} @@ ${wanted(args)}`,
        orderBy: (args) => [{ by: rank(args), direction: 'desc', type: 'real', notNull: true }],
      }),
    },
    SearchEdge: { rank: layer.sql((_args, _context, search) => rank(search)) },
    User: { isViewer: layer.sql((_args, { userId }) => sql`${users.id} is not distinct from ${userId}`) },
    Repository: {
      nameWithOwner: layer.sql(
        sql`select ${users.login} || '/' || ${repositories.name} from ${users} where ${users.id} = ${repositories.ownerId}`,
      ),
      issue: layer.one(issues, { where: ({ number }) => eq(issues.number, number) }),
      issues: layer.connection(issues, {
        orderBy: [desc(issues.number)],
        where: ({ states }) => (states ? inArray(issues.state, states) : undefined),
      }),
    },
    Issue: {
      timelineItems: layer.union(
        [comments, labelEvents, closeEvents].map((table) => layer.connection(table, { orderBy: [table.createdAt] })),
      ),
      reactionGroups: layer.list(groups, { on: [[issues.id, groups.issueId]] }),
    },
    Label: { issues: layer.connection(issues, { through: issueLabels }) },
    IssueComment: { author: layer.one(users) },
    LabeledEvent: { label: layer.one(labels) },
    ClosedEvent: { actor: layer.one(users) },
    ReactionGroup: {
      viewerHasReacted: layer.sql((_args, { userId }) => {
        const inGroup = and(eq(reactions.issueId, groups.issueId), eq(reactions.content, groups.content));
        return exists(
          db
            .select()
            .from(reactions)
            .where(and(inGroup, eq(reactions.userId, userId))),
        );
      }),
    },
  };
  return { layer, schema: schemaOf(layer, typeDefs, resolvers) };
}

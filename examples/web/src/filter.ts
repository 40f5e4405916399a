import type { ArticleOrder } from './__generated__/CursorPagesQuery.graphql';

/** What picks a list. A cursor or a page number means something only within one. */
export interface Filter {
  readonly orderBy: ArticleOrder;
  readonly search: string;
}

export const PAGE_SIZE = 10;

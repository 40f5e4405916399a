import { blogRelations } from '../db/relations.js';
import { articles, authors, tags } from '../db/tables.js';
import { createLayer, type Layer, type LayerOptions } from '../index.js';

const types = { Article: articles, Author: authors, Tag: tags };

export type BlogLayer = Layer<unknown, typeof types>;

export function createBlogLayer(
  db: LayerOptions<unknown>['db'],
  options: Omit<LayerOptions<unknown>, 'db' | 'types' | 'relations'> = {},
): BlogLayer {
  return createLayer({ ...options, db, types, relations: blogRelations });
}

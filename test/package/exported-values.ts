// Copied beside the README's example. With `declaration`, each export needs a type that the package names.
import { createLayer, decodeCursor, pages, paginate } from 'edgewise';
import { generateSchema } from 'edgewise/engine';
import { articles, db } from './db.js';

export const layer = createLayer({ db, types: { Article: articles } });
export const plain = createLayer<{ user: string }>({ db });
export const factories = [layer.connection(articles), layer.list(articles), layer.one(articles), layer.edge(articles)];
export const field = layer.field([articles.title], (row) => row);
export const keys = [layer.keyOf('Article', ''), plain.keyOf('Article', '')] as const;
export const bound = layer.bind({ typeDefs: '' });
export const plugins = [layer.plugin];
export const page = paginate(db, articles);
export const walk = pages(db, articles);
export const position = decodeCursor(articles, '');
export const generated = generateSchema({ db, tables: { articles } });

export { type GeneratedSchema, type GenerateSchemaOptions, generateSchema } from './api/generate-schema.js';

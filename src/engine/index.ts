export { type GeneratedSchema, type GenerateSchemaOptions, generateSchema } from './generate-schema.js';

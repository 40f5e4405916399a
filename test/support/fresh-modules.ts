import { vi } from 'vitest';

// Runs before each test file, so that no file sees the caches, spies, globals or environment of another.
vi.resetModules().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();

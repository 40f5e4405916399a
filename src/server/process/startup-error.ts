/** Something that keeps a server from starting, said in one line. */
export class StartupError extends Error {}

import { StandingTask } from '../servers/standing-task';
import type { EnsembleSession } from './ensemble-session';
import { failureAt, hasCode } from './refusals';
import type { ServerConnection } from './server-connection';

/** Another client changed the node between our read and our write. */
const RACES = ['NODE_EXISTS', 'NO_NODE', 'BAD_VERSION'];

/** Work on one node that must keep holding. It also runs again when a watch that it set fires. */
export class NodeTask extends StandingTask<ServerConnection> {
  constructor(
    session: EnsembleSession,
    path: string,
    verb: 'read' | 'write',
    work: (connection: ServerConnection) => Promise<void>,
  ) {
    super(session, path, work, {
      describe: (cause) => failureAt(verb, path, session.label, cause),
      isRace: (error) => hasCode(error, ...RACES),
    });
  }
}

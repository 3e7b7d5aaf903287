export { ClusterClient as Session, runWithClient as runSession, SHARED_OPTIONS, SHARED_USAGE } from '../cluster-client';

import { describeProtocol } from '../../../test-support/protocol-suite';

describeProtocol('tri');
describeProtocol('tri', 'hessian2');
describeProtocol('rest');
describeProtocol('rest', 'json');

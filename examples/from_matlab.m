% Writes network.mat, from MATLAB or Octave. Then: mapower solve network.mat
L = 3;   % links
M = 4;   % channels

% h(l, j, m) is the complex amplitude from transmitter j to receiver l on channel m.
h = (randn(L, L, M) + 1i * randn(L, L, M)) / sqrt(2);
path_loss_db = 105 - 15 * eye(L);

gain = abs(h).^2 .* 10.^(-path_loss_db / 10);   % power gains, L x L x M
noise_dbm = -110;                               % a scalar, a vector of L, or L x M
power_budget_dbm = 10;
rate_target_bits = [2 1 1.5];

save('network.mat', '-v7');   % other variables, such as h, are ignored
